#include "domains/witnesses.hpp"

namespace asyncfsm {
namespace {

constexpr size_t most_signatures = 1 << 17;

}  // namespace

void Witnesses::begin(const Candidate& candidate, const Graph& graph) {
    VertexSet with_leaves = 0;
    for (int vertex : members{candidate.column_set})
        if (candidate.neighbours[vertex] & candidate.leaves) with_leaves |= only(vertex);
    const size_t share = most_signatures / std::max(1, count_members(with_leaves));
    size_t total = 0;
    for (int vertex : members{candidate.column_set}) {
        const Label label = candidate.pattern.labels[vertex];
        const Vertex size = with_leaves & only(vertex) ? std::min<size_t>(share, graph.label_size(label)) : 0;
        tables[vertex] = {nullptr, size, graph.label_starts[label]};
        total += size + 1;
    }
    storage.resize(std::max(storage.size(), total));
    Signature* next = storage.data();
    for (int vertex = 0; vertex < candidate.pattern.size; ++vertex) {
        Table& table = tables[vertex] = tables[candidate.orbit[vertex]];
        if (table.signatures) continue;
        table.signatures = next;
        next += table.size + 1;
        if (const Column& column = candidate.columns[vertex]; column.confirmed_count)
            for_each_bit(column.confirmed, (table.size + 63) / 64,
                         [&](Vertex known) { table.keep(known, -1); });
    }
}

}  // namespace asyncfsm
