// The filters of a query that prune growth: no pattern that they reject can grow into one that is wanted.
#pragma once

#include <algorithm>

#include "graph/graph.hpp"
#include "pattern/pattern.hpp"

namespace asyncfsm {

struct PatternFilters {
    int max_vertices = most_vertices;
    size_t max_edges = 0;
    int max_label_repeats = most_vertices;
    std::vector<Label> excluded_labels, excluded_edge_labels;  // sorted
    std::vector<Label> required_labels, required_edge_labels;  // the rarest first
    bool closes_leaves =
        false;  // whether only two vertices, or patterns without a leaf, are wanted in the end

    bool allows_edge(Label from, Label to, Label label) const {
        return !std::ranges::binary_search(excluded_labels, from) &&
               !std::ranges::binary_search(excluded_labels, to) &&
               !std::ranges::binary_search(excluded_edge_labels, label);
    }

    // Whether the pattern is small enough, with room left for the required labels that it lacks.
    bool allows(const Pattern& pattern) const {
        int vertices = 0, edges = 0;
        for (Label label : required_labels) vertices += !count_vertices(pattern, label);
        for (Label label : required_edge_labels) edges += !count_edges(pattern, label);
        return pattern.size + vertices <= max_vertices &&
               pattern.edges.size() + std::max(vertices, edges) <= max_edges &&
               count_vertices(pattern, pattern.labels[pattern.size - 1]) <= max_label_repeats &&
               (!closes_leaves || can_close_leaves(pattern));
    }

    // A leaf has one neighbour, and each further edge can give two leaves a second one.
    bool can_close_leaves(const Pattern& pattern) const {
        const auto around = pattern.neighbours();
        const size_t leaves =
            std::ranges::count_if(around, [](VertexSet set) { return count_members(set) == 1; });
        return pattern.size == 2 || leaves <= 2 * (max_edges - pattern.edges.size());
    }

    // Patterns grow only around the first required label, their seed: any pattern that holds it can
    // shed edges down to a single one and still hold it.
    bool has_seed() const { return !required_labels.empty() || !required_edge_labels.empty(); }
    bool holds_seed(const Pattern& pattern) const {
        if (!required_labels.empty()) return count_vertices(pattern, required_labels[0]);
        return required_edge_labels.empty() || count_edges(pattern, required_edge_labels[0]);
    }

    // Whether removing this edge, with `leaf` unless that is -1, removes the seed's last occurrence.
    bool is_last_seed(const Pattern& pattern, const Edge& edge, int leaf) const {
        if (!required_labels.empty())
            return leaf >= 0 && pattern.labels[leaf] == required_labels[0] &&
                   count_vertices(pattern, required_labels[0]) == 1;
        return !required_edge_labels.empty() && edge.label == required_edge_labels[0] &&
               count_edges(pattern, edge.label) == 1;
    }

    static int count_vertices(const Pattern& pattern, Label label) {
        return std::count(pattern.labels.begin(), pattern.labels.begin() + pattern.size, label);
    }
    static int count_edges(const Pattern& pattern, Label label) {
        return std::ranges::count(pattern.edges, label, &Edge::label);
    }
};

}  // namespace asyncfsm
