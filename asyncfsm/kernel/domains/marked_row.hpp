// A row of a relation as a bitset, for a step of a search that meets the same row again and again.
#pragma once

#include "domains/indexes.hpp"

namespace asyncfsm {

class MarkedRow {
public:
    // For a new candidate, whose rows may lie where others were.
    void forget() { asked = {}, marked = {}, bits.clear(); }

    // The row's bits, or null until it has been asked for often enough to repay marking it.
    const Word* of(std::span<const Vertex> row, size_t words) {
        if (row.data() == marked.data()) return bits.data();
        times_asked = row.data() == asked.data() ? times_asked + 1 : 0;
        asked = row;
        if (times_asked <= row.size() / 16) return nullptr;
        for (const Vertex vertex : marked) bits[vertex / 64] = 0;
        if (bits.size() < words) bits.resize(words);
        for (const Vertex vertex : marked = row) set_bit(bits.data(), vertex);
        return bits.data();
    }

private:
    std::span<const Vertex> asked, marked;
    size_t times_asked = 0;
    std::vector<Word> bits;
};

}  // namespace asyncfsm
