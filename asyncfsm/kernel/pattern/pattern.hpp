// A pattern with codes for labels (the kernel's form of Python's Shape), and its canonical form.
#pragma once

#include <array>
#include <bit>
#include <compare>
#include <cstdint>
#include <vector>

namespace asyncfsm {

constexpr int most_vertices = 32;

using VertexSet = uint32_t;  // pattern vertices, one bit each
template <class Value>
using PerVertex = std::array<Value, most_vertices>;

constexpr VertexSet only(int vertex) { return VertexSet{1} << vertex; }
constexpr VertexSet first_vertices(int count) { return VertexSet((uint64_t{1} << count) - 1); }

// In the portable build, std::popcount and std::has_single_bit would be calls.
constexpr int count_members(VertexSet set) {
    set -= set >> 1 & 0x55555555;
    set = (set & 0x33333333) + (set >> 2 & 0x33333333);
    return ((set + (set >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
}

// Lets `for (int vertex : members(set))` walk a VertexSet upwards.
struct members {
    VertexSet rest;
    int operator*() const { return std::countr_zero(rest); }
    void operator++() { rest &= rest - 1; }
    bool operator!=(const members& other) const { return rest != other.rest; }
    members begin() const { return *this; }
    members end() const { return {0}; }
};

struct Edge {
    uint16_t from, to;  // from < to in a canonical undirected pattern
    uint32_t label;
    auto operator<=>(const Edge&) const = default;
};

struct Pattern {
    bool directed = false;
    int size = 0;
    PerVertex<uint32_t> labels{};
    std::vector<Edge> edges;

    PerVertex<VertexSet> neighbours() const {
        PerVertex<VertexSet> sets{};
        for (const Edge& edge : edges) sets[edge.from] |= only(edge.to), sets[edge.to] |= only(edge.from);
        return sets;
    }
};

struct CanonicalForm {
    Pattern pattern;              // vertices by rising label, edges sorted
    PerVertex<uint8_t> position;  // where each vertex of the original went
    PerVertex<uint8_t> orbit;     // the lowest vertex that an automorphism maps each vertex to
};

// Isomorphic patterns get the same form. It depends on the order of the labels, never on their
// codes. Pattern ids hash it, so it must never change. Reusing `form` avoids allocation.
void canonicalize(const Pattern& pattern, CanonicalForm& form);

// A hash of one word. The canonical form depends on it.
constexpr uint64_t mix(uint64_t value) {
    value = (value ^ value >> 31) * 0x9e3779b97f4a7c15;
    return (value ^ value >> 29) * 0xbf58476d1ce4e5b9;
}

}  // namespace asyncfsm
