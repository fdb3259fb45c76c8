#include "domains/links.hpp"

#include <numeric>
#include <utility>

namespace asyncfsm {
namespace {

// Past this a matrix misses the cache so often that searching the sorted rows is as quick.
constexpr size_t largest_matrix_bytes = 16 << 20;
constexpr size_t bytes_per_map_entry = 64;

// Visits each pair of neighbours once, however many edges join it.
template <class Visit>
void for_each_pair(const Graph& graph, Label source, Label target, Visit visit) {
    const auto kinds = graph.between(source, target);
    if (kinds.size() == 1) return graph.for_each_arc(kinds[0], visit);
    size_t arcs = 0;
    for (const Relation& relation : kinds) arcs += relation.arc_count;
    std::vector<uint64_t> pairs;
    pairs.reserve(arcs);
    for (const Relation& relation : kinds)
        graph.for_each_arc(relation,
                           [&](Vertex from, Vertex to) { pairs.push_back(uint64_t{from} << 32 | to); });
    std::ranges::sort(pairs);
    pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
    for (uint64_t pair : pairs) visit(Vertex(pair >> 32), Vertex(pair));
}

uint64_t label_pair(Label label, Label other) { return uint64_t{label} << 32 | other; }

size_t bytes_of(const Link& link) {
    return sizeof(Link) + bytes_per_map_entry +
           (link.own_starts.size() + link.own_targets.size()) * sizeof(uint32_t);
}

size_t bytes_of(const std::vector<Weight>& weights) {
    return bytes_per_map_entry + weights.size() * sizeof(Weight);
}

}  // namespace

void Links::keep_within(size_t bytes, const Pattern& next) {
    allowance = bytes;
    if (held <= allowance) return;
    // Moving a node moves none of the arrays that it points into.
    auto old_links = std::exchange(links, {});
    auto old_weights = std::exchange(weights_by_labels, {});
    const auto keep = [&](Label source, Label target, Kind kind) {
        links.insert(old_links.extract(graph.find(source, target, kind)));
        weights_by_labels.insert(old_weights.extract(label_pair(source, target)));
    };
    for (const Edge& edge : next.edges) {
        const Label from = next.labels[edge.from], to = next.labels[edge.to];
        keep(from, to, arc_kind(edge.label));
        keep(to, from, graph.reverse(arc_kind(edge.label)));
    }
    held = 0;
    for (auto& [_, link] : links) link.matrix = std::vector<Word>(), held += bytes_of(link);
    for (const auto& [_, weights] : weights_by_labels) held += bytes_of(weights);
}

const Link* Links::link(Label source, Label target, Kind kind, bool wants_matrix) {
    const size_t sources = graph.label_size(source);
    const Relation* relation = graph.find(source, target, kind);
    if (!relation) {
        if (no_arcs.own_starts.empty()) no_arcs.own_starts.resize(size_t{graph.vertex_count()} + 1);
        no_arcs.starts = no_arcs.own_starts.data();
        return &no_arcs;
    }
    Link& link = links[relation];
    if (!link.starts) {
        link.targets = graph.fetch(graph.targets_of(*relation), link.own_targets).data();
        link.words = words_for(graph.label_size(target));
        link.fanout = float(relation->arc_count) / relation->source_count;
        if (graph.has_row_starts(*relation)) {
            link.starts = graph.fetch(graph.row_starts(*relation), link.own_starts).data();
        } else {
            link.own_starts.resize(sources + 1);
            std::vector<Vertex> own_sources;
            for (Vertex from : graph.fetch(graph.sources_of(*relation), own_sources))
                ++link.own_starts[from + 1];
            std::partial_sum(link.own_starts.begin(), link.own_starts.end(), link.own_starts.begin());
            link.starts = link.own_starts.data();
        }
        held += bytes_of(link);
    }
    // Matrices are a luxury: they get half the allowance, and only relations that fill them a little.
    const size_t bytes = sources * link.words * sizeof(Word);
    if (wants_matrix && !link.has_matrix() && bytes <= largest_matrix_bytes &&
        held + bytes <= allowance / 2 && bytes <= size_t{256} * relation->arc_count) {
        link.matrix.resize(sources * link.words);
        graph.for_each_arc(*relation,
                           [&](Vertex from, Vertex to) { set_bit(&link.matrix[from * link.words], to); });
        held += bytes;
    }
    return &link;
}

const Weight* Links::weights(Label label, Label other) {
    std::vector<Weight>& weights = weights_by_labels[label_pair(label, other)];
    if (!weights.empty()) return weights.data();
    constexpr Weight one = Weight{1} << weight_bits;
    std::vector<Weight> shares(graph.label_size(other));
    for_each_pair(graph, other, label, [&](Vertex giver, Vertex) { ++shares[giver]; });
    // Rounding up makes three thirds reach one.
    for (Weight& share : shares) share = share ? (one + share - 1) / share : 0;
    weights.resize(graph.label_size(label));
    for_each_pair(graph, other, label, [&](Vertex giver, Vertex taker) {
        weights[taker] = std::min(one, weights[taker] + shares[giver]);
    });
    held += bytes_of(weights);
    return weights.data();
}

}  // namespace asyncfsm
