// A worker's indexes over the graph's relations, built when first needed and dropped when they
// outgrow their allowance.
#pragma once

#include <unordered_map>
#include <vector>

#include "graph/graph.hpp"
#include "pattern/pattern.hpp"
#include "sets/sets.hpp"

namespace asyncfsm {

// One relation, with every row one look-up away.
struct Link {
    const uint32_t* starts = nullptr;
    const Vertex* targets = nullptr;
    size_t words = 0;  // of a bitset over the target label
    float fanout = 0;  // the mean length of a row that is not empty
    std::vector<uint32_t> own_starts, own_targets;
    std::vector<Word> matrix;  // the rows as bitsets, where the labels are small enough

    std::span<const Vertex> row(Vertex source) const {
        return {targets + starts[source], targets + starts[source + 1]};
    }
    bool has_matrix() const { return !matrix.empty(); }
    const Word* row_bits(Vertex source) const { return matrix.data() + source * words; }
};

// Fraction-Score weights are fixed-point numbers, so that sums do not depend on their order.
using Weight = uint64_t;
constexpr int weight_bits = 62;

class Links {
public:
    explicit Links(const Graph& graph) : graph(graph) {}

    // Pointers from `link` and `weights` last until the next call of this. What `next` needs is
    // kept in any case: it has room apart from the allowance, and would only be built again.
    void keep_within(size_t bytes, const Pattern& next);

    const Link* link(Label source, Label target, Kind kind, bool wants_matrix);

    // For each vertex of `label`, what its neighbours of label `other` give it: each shares one
    // unit among its neighbours of `label`, and the sum is capped at one.
    const Weight* weights(Label label, Label other);

    const Graph& graph;

private:
    std::unordered_map<const Relation*, Link> links;
    std::unordered_map<uint64_t, std::vector<Weight>> weights_by_labels;
    Link no_arcs;
    size_t held = 0, allowance = 0;
};

}  // namespace asyncfsm
