// The arcs of a relation in a cuckoo hash table, in which a look-up is two reads and no branch.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace asyncfsm {

class ArcSet {
public:
    static size_t bytes_for(size_t arcs) { return slots_for(arcs) * sizeof(uint64_t); }

    // The set stays unusable in the rare case that an arc finds no slot.
    void build(std::span<const uint32_t> starts, const uint32_t* targets);
    bool was_built() const { return is_built; }
    explicit operator bool() const { return !slots.empty(); }

    bool has(uint32_t source, uint32_t target) const {
        const uint64_t key = key_of(source, target);
        return (slots[slot_of(key, 0)] == key) | (slots[slot_of(key, 1)] == key);
    }

private:
    static size_t slots_for(size_t arcs) { return 5 * arcs / 2 + 64; }
    static uint64_t key_of(uint64_t source, uint32_t target) { return (source + 1) << 32 | target; }
    size_t slot_of(uint64_t key, bool second) const {
        key *= 0x9e3779b97f4a7c15;
        return uint32_t((key ^ key >> 29) * 0xbf58476d1ce4e5b9 >> 32 * second) * slots.size() >> 32;
    }

    std::vector<uint64_t> slots;
    bool is_built = false;
};

}  // namespace asyncfsm
