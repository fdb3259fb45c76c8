#include "graph/census.hpp"

namespace asyncfsm {

Census::Census(const Graph& graph) : edge_label_sizes(graph.edge_label_count) {
    std::vector<uint32_t> degree_of(graph.vertex_count());
    for (const Relation& relation : graph.relations) {
        const uint32_t first = graph.label_starts[relation.source];
        graph.for_each_arc(relation, [&](Vertex source, Vertex) { ++degree_of[first + source]; });
        edge_label_sizes[relation.kind / 2] += relation.arc_count;
        if (graph.directed ? relation.kind % 2 : relation.source > relation.target) continue;
        const Relation* back = graph.find(relation.target, relation.source, graph.reverse(relation.kind));
        ++edge_supports[std::min(relation.source_count, back->source_count)];
    }
    for (uint32_t& arcs : edge_label_sizes) arcs /= 2;
    for (const uint32_t degree : degree_of) ++degrees[degree];
}

}  // namespace asyncfsm
