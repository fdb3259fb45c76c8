// Arrays as Python bytes, whose contents are aligned for any of the kernel's types.
#pragma once

#include <nanobind/nanobind.h>

#include <span>

#include "sets/sets.hpp"

namespace asyncfsm {

template <class Items>
nanobind::bytes to_bytes(const Items& items) {
    return nanobind::bytes(items.data(), items.size() * sizeof(items[0]));
}

template <class Item = Word>
std::span<const Item> from_bytes(const nanobind::bytes& bytes) {
    return {static_cast<const Item*>(bytes.data()), bytes.size() / sizeof(Item)};
}

}  // namespace asyncfsm
