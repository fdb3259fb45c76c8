#include "matching/pairs.hpp"

#include "domains/candidate.hpp"

namespace asyncfsm {
namespace {

bool fits(WantedLabel wanted, Label label) { return !wanted || *wanted == label; }

// Calls `visit` with the relations between each two labels.
template <class Visit>
void for_each_label_pair(const Graph& graph, Visit visit) {
    for (size_t at = 0; at < graph.relations.size();) {
        const auto group = graph.between(graph.relations[at].source, graph.relations[at].target);
        visit(group[0].source, group[0].target, group);
        at += group.size();
    }
}

uint64_t arc_count(std::span<const Relation> group) {
    uint64_t count = 0;
    for (const Relation& relation : group) count += relation.arc_count;
    return count;
}

// Calls `visit` once for each two neighbours, with their global numbers and the kinds of their arcs.
template <class Visit>
void for_each_pair(const Graph& graph, std::span<const Relation> group, Visit visit) {
    const uint32_t sources = graph.label_starts[group[0].source],
                   targets = graph.label_starts[group[0].target];
    std::vector<Kind> kinds{group[0].kind};
    if (group.size() == 1)
        return graph.for_each_arc(
            group[0], [&](Vertex from, Vertex to) { visit(sources + from, targets + to, kinds); });
    std::vector<std::array<uint32_t, 3>> arcs;
    arcs.reserve(arc_count(group));
    for (const Relation& relation : group)
        graph.for_each_arc(relation, [&](Vertex from, Vertex to) {
            arcs.push_back({from, to, relation.kind});
        });
    std::ranges::sort(arcs);
    for (auto arc = arcs.begin(); arc != arcs.end();) {
        const auto [from, to, _] = *arc;
        for (kinds.clear(); arc != arcs.end() && (*arc)[0] == from && (*arc)[1] == to; ++arc)
            kinds.push_back((*arc)[2]);
        visit(sources + from, targets + to, kinds);
    }
}

// Finds an arc for a wanted edge, moving earlier ones to other arcs where that helps.
bool assign(std::span<const WantedEdge> edges, int edge, std::span<const Kind> kinds,
            std::vector<int>& owners, std::vector<bool>& tried) {
    const auto [label, direction] = edges[edge];
    for (size_t arc = 0; arc < kinds.size(); ++arc) {
        if (tried[arc] || !fits(label, kinds[arc] / 2) || direction == (kinds[arc] % 2 ? 1 : -1)) continue;
        tried[arc] = true;
        if (owners[arc] >= 0 && !assign(edges, owners[arc], kinds, owners, tried)) continue;
        owners[arc] = edge;
        return true;
    }
    return false;
}

}  // namespace

bool Condition::concerns(Label first, Label second) const {
    return std::ranges::any_of(
        ends, [&](const auto& pair) { return fits(pair.first, first) && fits(pair.second, second); });
}

bool Condition::holds(std::span<const Kind> kinds) const {
    if (kinds.size() < edges.size() || (!allows_others && kinds.size() > edges.size())) return false;
    thread_local std::vector<int> owners;
    thread_local std::vector<bool> tried;
    owners.assign(kinds.size(), -1);
    for (size_t edge = 0; edge < edges.size(); ++edge) {
        tried.assign(kinds.size(), false);
        if (!assign(edges, edge, kinds, owners, tried)) return false;
    }
    return true;
}

void derive_pairs(const MappedGraph& graph, const std::string& path, std::span<const Condition> conditions,
                  bool directed, bool keep_labels) {
    Builder builder = with_vertices_of(graph, directed, keep_labels);
    for_each_label_pair(graph, [&](Label source, Label target, std::span<const Relation> group) {
        std::vector<std::pair<const Condition*, Label>> concerned;
        for (size_t number = 0; number < conditions.size(); ++number)
            if (conditions[number].concerns(source, target))
                concerned.emplace_back(&conditions[number], builder.edge_label(std::to_string(number)));
        if (concerned.empty()) return;
        for_each_pair(graph, group, [&](uint32_t from, uint32_t to, std::span<const Kind> kinds) {
            if (!directed && from > to) return;
            for (const auto& [condition, label] : concerned)
                if (condition->holds(kinds)) builder.add_edge(from, to, label);
        });
    });
    builder.write(path, "");
}

std::pair<uint64_t, uint64_t> most_pairs(const Graph& graph, std::span<const Condition> conditions) {
    uint64_t kept = 0, sorted = 0;
    for_each_label_pair(graph, [&](Label source, Label target, std::span<const Relation> group) {
        const uint64_t arcs = arc_count(group);
        for (const Condition& condition : conditions) kept += condition.concerns(source, target) ? arcs : 0;
        if (group.size() > 1) sorted = std::max(sorted, arcs);
    });
    return {kept, sorted};
}

double fraction_of(const Graph& graph, WantedLabel label, std::span<const WantedLabel> neighbours,
                   std::span<const uint32_t> domain) {
    constexpr Weight one = Weight{1} << weight_bits;
    std::vector<Weight> least(domain.size(), one);
    for (const WantedLabel other : neighbours) {
        const auto for_each_gift = [&](auto visit) {
            for_each_label_pair(graph, [&](Label source, Label target, std::span<const Relation> group) {
                if (fits(other, source) && fits(label, target)) for_each_pair(graph, group, visit);
            });
        };
        std::vector<uint32_t> takers(graph.vertex_count());
        std::vector<Weight> weights(graph.vertex_count());
        for_each_gift([&](uint32_t giver, uint32_t, const auto&) { ++takers[giver]; });
        for_each_gift([&](uint32_t giver, uint32_t taker, const auto&) {
            const Weight share =
                (one + takers[giver] - 1) / takers[giver];  // rounded up, as in Links::weights
            weights[taker] = std::min(one, weights[taker] + share);
        });
        for (size_t at = 0; at < domain.size(); ++at) least[at] = std::min(least[at], weights.at(domain[at]));
    }
    Tally total = 0;
    for (const Weight weight : least) total += weight;
    return rounded(to_support(total));
}

}  // namespace asyncfsm
