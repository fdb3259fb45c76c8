// The graph seen pair by pair, for patterns that a label and a relation cannot express.
//
// Wildcards, edges of either direction and induced matching are all conditions on the edges between
// two vertices. A derived graph with one edge label for each condition turns them into plain edges.
#pragma once

#include "graph/builder.hpp"

namespace asyncfsm {

struct WantedEdge {
    Label label;
    int direction;  // 1 from the pair's first vertex, -1 towards it, 0 either way
};

struct Condition {
    std::vector<WantedEdge> edges;  // each needs an edge of its own
    bool allows_others;
    std::vector<std::pair<Label, Label>> ends;  // pairs with other labels are left out

    bool concerns(Label first, Label second) const;
    bool holds(std::span<const Kind> kinds) const;
};

// Edge label "i" joins the neighbours that meet condition i.
void derive_pairs(const MappedGraph& graph, const std::string& path, std::span<const Condition> conditions,
                  bool directed, bool keep_labels);

// The most arcs that meet the conditions, and the most that are sorted at once to find out.
std::pair<uint64_t, uint64_t> most_pairs(const Graph& graph, std::span<const Condition> conditions);

}  // namespace asyncfsm
