// Runs of words as Python bytes, whose contents are aligned for them.
#pragma once

#include <nanobind/nanobind.h>

#include "mining/entry.hpp"

namespace asyncfsm {

inline nanobind::bytes to_bytes(std::span<const Word> words) {
    return nanobind::bytes(words.data(), words.size_bytes());
}

inline std::span<const Word> to_words(const nanobind::bytes& bytes) {
    return {static_cast<const Word*>(bytes.data()), bytes.size() / sizeof(Word)};
}

}  // namespace asyncfsm
