#include "partition/excerpt.hpp"

#include <map>
#include <numeric>

namespace asyncfsm {

Excerpt::Excerpt(const Neighbourhood& neighbourhood, CheckSettings settings, size_t allowance)
    : candidate(neighbourhood.candidate) {
    list_vertices(neighbourhood);
    list_arcs(neighbourhood);
    checker.emplace(graph, std::move(settings));
    checker->indexes.allowance = allowance;
    open_candidate(neighbourhood);
}

// The roots come first in their label, so that one scan covers them.
void Excerpt::list_vertices(const Neighbourhood& neighbourhood) {
    std::vector<Label> known;
    for (const int vertex : neighbourhood.order) {
        labels[vertex] = std::ranges::find(known, candidate.pattern.labels[vertex]) - known.begin();
        if (labels[vertex] == known.size())
            known.push_back(candidate.pattern.labels[vertex]), by_label.emplace_back();
        auto& list = by_label[labels[vertex]];
        for (const Vertex image : neighbourhood.images[vertex])
            numbers.find_or_add(image, CodeTable::any,
                                [&] { return list.push_back(image), list.size() - 1; });
    }
    for (const auto& list : by_label) label_starts.push_back(label_starts.back() + list.size());
    graph.directed = candidate.partition.directed;
    graph.label_starts = label_starts;
}

void Excerpt::list_arcs(const Neighbourhood& neighbourhood) {
    std::map<std::tuple<Label, Label, Kind>, std::vector<uint64_t>> by_relation;
    for (const auto& [from, side, arcs] : neighbourhood.rows) {
        auto& forward = by_relation[{labels[from], labels[side.other], side.kind}];
        auto& backward = by_relation[{labels[side.other], labels[from], graph.reverse(side.kind)}];
        for (const auto& arc : arcs) {
            const uint64_t source = numbers.find(arc.first, CodeTable::any),
                           target = numbers.find(arc.second, CodeTable::any);
            if (target != no_code)
                forward.push_back(source << 32 | target), backward.push_back(target << 32 | source);
        }
    }
    for (auto& [key, arcs] : by_relation) {
        if (arcs.empty()) continue;
        std::ranges::sort(arcs);
        arcs.erase(std::unique(arcs.begin(), arcs.end()), arcs.end());
        const auto [source, target, kind] = key;
        Relation relation{source,      target, kind, uint32_t(arcs.size()), 0, uint32_t(targets.size()),
                          index.size()};
        const bool has_starts = graph.has_row_starts(relation);
        if (has_starts) index.resize(index.size() + graph.label_size(source) + 1);
        for (size_t at = 0; at < arcs.size(); ++at) {
            const Vertex start = arcs[at] >> 32;
            relation.source_count += at == 0 || arcs[at - 1] >> 32 != start;
            targets.push_back(Vertex(arcs[at]));
            has_starts ? void(++index[relation.first_index + start + 1]) : index.push_back(start);
        }
        const auto starts = index.begin() + relation.first_index;
        if (has_starts) std::partial_sum(starts, index.end(), starts);
        relations.push_back(relation);
        arcs = std::vector<uint64_t>();
    }
    graph.relations = relations, graph.targets = targets, graph.index = index;
}

// A column holds the images that were fetched for any vertex of its orbit.
void Excerpt::open_candidate(const Neighbourhood& neighbourhood) {
    local.pattern = candidate.pattern;
    local.pattern.labels = labels;
    local.orbit = candidate.orbit;
    local.open_columns(graph);
    std::ranges::fill(local.possible, 0);
    for (const int vertex : neighbourhood.order)
        for (const Vertex image : neighbourhood.images[vertex])
            set_bit(local.column_of(vertex).possible, numbers.find(image, CodeTable::any));
    checker->begin(local);
    const int root = neighbourhood.order[0];
    for (int pass = 0; pass < int(checker->settings.passes.size()); ++pass)
        agenda.scans.push_back({pass, root, 0, Vertex(neighbourhood.images[root].size())});
}

bool Excerpt::search(double seconds) {
    const Verdict verdict = checker->check(agenda, Deadline(seconds));
    if (verdict == Verdict::open && !(agenda.scans.empty() && agenda.branches.empty())) return false;
    for (const int vertex : members{local.column_set}) {
        const Column& column = local.columns[vertex];
        for_each_bit(column.confirmed, column.words, [&](Vertex image) {
            candidate.set(candidate.bits.confirmed, vertex, by_label[labels[vertex]][image]);
        });
    }
    return true;
}

}  // namespace asyncfsm
