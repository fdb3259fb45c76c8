// Visits each pair of neighbours once, however many edges join it.
#pragma once

#include <array>

#include "graph/graph.hpp"

namespace asyncfsm {

// Calls `visit` with the relations between each two labels that fit `source` and `target`.
template <class Visit>
void for_each_label_pair(const Graph& graph, Label source, Label target, Visit visit) {
    auto rest = source == any_label || target == any_label ? graph.relations : graph.between(source, target);
    while (!rest.empty()) {
        const auto group = graph.between(rest[0].source, rest[0].target);
        if (fits(source, group[0].source) && fits(target, group[0].target)) visit(group);
        rest = rest.subspan(group.size());
    }
}

inline uint64_t arc_count(std::span<const Relation> group) {
    uint64_t count = 0;
    for (const Relation& relation : group) count += relation.arc_count;
    return count;
}

// Calls `visit` with the global numbers of two neighbours and the kinds of their arcs. Several
// relations are merged by sorting, in up to eight passes so that they are never all in memory.
template <class Visit>
void for_each_pair(const Graph& graph, std::span<const Relation> group, Visit visit) {
    const uint32_t sources = graph.label_starts[group[0].source],
                   targets = graph.label_starts[group[0].target];
    std::vector<Kind> kinds{group[0].kind};
    const auto report = [&](Vertex from, Vertex to) {
        visit(sources + from, targets + to, std::span(kinds));
    };
    if (group.size() == 1) return graph.for_each_arc(group[0], report);
    const uint32_t passes = arc_count(group) > 1 << 17 ? 8 : 1;
    std::vector<std::array<uint32_t, 3>> arcs;
    for (uint32_t pass = 0; pass < passes; ++pass, arcs.clear()) {
        for (const Relation& relation : group)
            graph.for_each_arc(relation, [&](Vertex from, Vertex to) {
                if ((from & (passes - 1)) == pass) arcs.push_back({from, to, relation.kind});
            });
        std::ranges::sort(arcs);
        for (auto arc = arcs.begin(); arc != arcs.end();) {
            const auto [from, to, _] = *arc;
            for (kinds.clear(); arc != arcs.end() && (*arc)[0] == from && (*arc)[1] == to; ++arc)
                kinds.push_back((*arc)[2]);
            report(from, to);
        }
    }
}

template <class Visit>
void for_each_pair(const Graph& graph, Label source, Label target, Visit visit) {
    for_each_label_pair(graph, source, target, [&](auto group) { for_each_pair(graph, group, visit); });
}

}  // namespace asyncfsm
