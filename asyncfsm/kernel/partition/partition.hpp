// One partition of a graph: the arcs that leave its own vertices.
//
// Vertices go by their global numbers here, and are dealt out to the partitions in turn. pegi
// (section 4.2) assigns them at random; dealing in the order of degree also spreads the hubs evenly.
#pragma once

#include "graph/graph.hpp"

namespace asyncfsm {

class Partition {
public:
    struct Arc {
        Vertex source;
        Kind kind;
        Vertex target;
    };
    // An arc without its source: the kind in the upper half, so that `Vertex(end)` is the target.
    using End = uint64_t;

    // `degrees` are those of its own vertices, whose arcs it then expects.
    Partition(uint32_t number, uint32_t count, bool directed, std::vector<uint32_t> label_starts,
              std::span<const uint32_t> degrees);

    void add(std::span<const Arc> arcs);
    // Sorts each vertex's arcs, once all have come.
    void finish();

    uint32_t owner(Vertex vertex) const { return vertex % count; }
    Kind reverse(Kind kind) const { return directed ? kind ^ 1 : kind; }
    Range vertices_of(Label label) const { return {label_starts[label], label_starts[label + 1]}; }

    // The arcs of one kind from an own vertex to a range of vertices.
    std::span<const End> row(Vertex source, Kind kind, Range targets) const;

    const uint32_t number, count;
    const bool directed;
    const std::vector<uint32_t> label_starts;

private:
    std::vector<uint32_t> starts;  // of each own vertex's arcs
    std::vector<End> ends;
};

// Calls `visit` with every arc of the whole graph.
template <class Visit>
void for_each_global_arc(const Graph& graph, Visit visit) {
    for (const Relation& relation : graph.relations)
        graph.for_each_arc(relation, [&](Vertex from, Vertex to) {
            visit(Partition::Arc{graph.label_starts[relation.source] + from, relation.kind,
                                 graph.label_starts[relation.target] + to});
        });
}

}  // namespace asyncfsm
