#include "graph/builder.hpp"

namespace asyncfsm {

Builder with_vertices_of(const MappedGraph& graph, bool directed, bool keep_labels) {
    Builder builder(directed, false);
    for (Label label = 0; label < graph.label_count(); ++label) {
        const Label code = keep_labels ? builder.vertex_labels.code(graph.vertex_labels[label]) : 0;
        builder.labels.resize(graph.label_starts[label + 1], code);
    }
    for (uint32_t vertex = 0; vertex < graph.vertex_count(); ++vertex)
        builder.origins.push_back(builder.ids.texts.append(graph.ids[vertex]));
    return builder;
}

void derive(const MappedGraph& graph, const std::string& path, bool directed, bool vertex_labels,
            bool edge_labels) {
    Builder builder = with_vertices_of(graph, directed && graph.directed, vertex_labels);
    builder.edges.held.reserve(graph.targets.size() / 2);
    for (const Relation& relation : graph.relations) {
        if (relation.kind % 2) continue;
        const Label label = edge_labels ? builder.edge_label(graph.edge_labels[relation.kind / 2]) : 0;
        graph.for_each_arc(relation, [&](Vertex source, Vertex target) {
            const uint32_t from = graph.label_starts[relation.source] + source;
            const uint32_t to = graph.label_starts[relation.target] + target;
            if (graph.directed || from < to) builder.add_edge(from, to, label);
        });
    }
    builder.write(path, "");
}

}  // namespace asyncfsm
