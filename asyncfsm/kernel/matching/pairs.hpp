// The graph seen pair by pair, for patterns that a label and a relation cannot express.
//
// Wildcards, edges of either direction and induced matching are all conditions on the edges between
// two vertices. A derived graph with one edge label for each condition turns them into plain edges.
#pragma once

#include <optional>

#include "graph/builder.hpp"

namespace asyncfsm {

using WantedLabel = std::optional<Label>;  // nothing stands for any label

struct WantedEdge {
    WantedLabel label;
    int direction;  // 1 from the pair's first vertex, -1 towards it, 0 either way
};

struct Condition {
    std::vector<WantedEdge> edges;  // each needs an edge of its own
    bool allows_others;
    std::vector<std::pair<WantedLabel, WantedLabel>> ends;  // pairs with other labels are left out

    bool concerns(Label first, Label second) const;
    bool holds(std::span<const Kind> kinds) const;
};

// Edge label "i" joins the neighbours that meet condition i.
void derive_pairs(const MappedGraph& graph, const std::string& path, std::span<const Condition> conditions,
                  bool directed, bool keep_labels);

// The most arcs that meet the conditions, and the most that are sorted at once to find out.
std::pair<uint64_t, uint64_t> most_pairs(const Graph& graph, std::span<const Condition> conditions);

// The Fraction-Score of one domain, given by global vertex numbers. A wildcard stands for the whole
// graph as if it were one label.
double fraction_of(const Graph& graph, WantedLabel label, std::span<const WantedLabel> neighbours,
                   std::span<const uint32_t> domain);

}  // namespace asyncfsm
