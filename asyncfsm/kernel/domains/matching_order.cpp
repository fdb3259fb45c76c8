// Vertices that can fail go first, so that a search fails near its root. Roots mostly have few neighbours,
// so those come first, then the vertices that close a cycle, those on the way to one, the tree-like rest,
// and leaves last.
#include "domains/matching_order.hpp"

namespace asyncfsm {
namespace {

// What is left after trimming every tree that hangs off the pattern and does not hold the root.
VertexSet core_of(const Candidate& candidate, int root) {
    VertexSet core = first_vertices(candidate.pattern.size);
    for (VertexSet before = 0; before != core;) {
        before = core;
        for (int vertex : members{core & ~only(root)})
            if (count_members(candidate.neighbours[vertex] & core) == 1) core &= ~only(vertex);
    }
    return core;
}

}  // namespace

Scope Scope::whole(const Candidate& candidate) {
    Scope scope;
    for (int vertex = 0; vertex < candidate.pattern.size; ++vertex) {
        scope.domains[vertex] = candidate.column_of(vertex).possible;
        scope.sizes[vertex] = candidate.column_of(vertex).possible_count;
    }
    return scope;
}

void MatchingOrder::make(const Candidate& candidate, const Scope& scope, int root, bool shortcuts) {
    size = candidate.pattern.size;
    const VertexSet leaves = shortcuts ? candidate.leaves & ~only(root) : 0;
    const VertexSet core = core_of(candidate, root);
    first_leaf = size - count_members(leaves);
    anchors.clear();
    anchors.reserve(candidate.pattern.edges.size() + candidate.absent.size());  // the spans point into it
    VertexSet placed = 0, reached = 0;
    PerVertex<int> reached_at{}, placed_at;

    const auto twins_of = [&](int vertex) { return shortcuts ? candidate.twins[vertex] & ~only(root) : 0; };
    // A neighbour's neighbour is likely to be a hub, so an unfiltered search stays near its root.
    const bool is_breadth_first = scope.sizes[root] > 1;
    const auto urgency = [&](int vertex) {
        const VertexSet around = candidate.neighbours[vertex];
        const bool is_leaf = leaves & only(vertex);
        return std::tuple(!is_leaf, !is_leaf && scope.sizes[vertex] == 1, shortcuts && around & only(root),
                          count_members(around & placed), bool(core & only(vertex)),
                          count_members(around & reached & ~placed),
                          is_breadth_first ? -reached_at[vertex] : 0, -int64_t{scope.sizes[vertex]},
                          -reached_at[vertex]);
    };
    const auto add_anchors = [&](Step& step, const std::vector<HalfEdge>& half_edges) {
        const size_t first = anchors.size();
        for (const HalfEdge& edge : half_edges) {
            if (!(placed & only(edge.other))) continue;
            anchors.push_back({edge.other, edge.inward, edge.outward});
            step.causes |= only(edge.other);
            if (placed_at[edge.other] < placed_at[anchors[first].vertex])
                std::swap(anchors[first], anchors.back());
        }
        return std::span<const Anchor>(anchors).subspan(first);
    };

    for (int depth = 0; depth < size; ++depth) {
        int next = root;
        decltype(urgency(0)) highest{};
        for (int vertex : members{reached & ~placed}) {
            if (twins_of(vertex) & ~placed & first_vertices(vertex)) continue;
            if (const auto rank = urgency(vertex); next == root || rank > highest)
                next = vertex, highest = rank;
        }
        Step& step = steps[depth] = {next, scope.domains[next], {}, {}, -1, 0};
        step.anchors = add_anchors(step, candidate.half_edges[next]);
        step.absent = add_anchors(step, candidate.absent_half_edges[next]);
        if (const VertexSet earlier = twins_of(next) & placed) {
            step.after_twin = std::bit_width(earlier) - 1;
            step.causes |= only(step.after_twin);
        }
        placed |= only(next), placed_at[next] = depth;
        for (int vertex : members{candidate.neighbours[next] & ~reached}) reached_at[vertex] = depth;
        reached |= candidate.neighbours[next];
    }
}

}  // namespace asyncfsm
