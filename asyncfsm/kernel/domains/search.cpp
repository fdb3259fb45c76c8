#include "domains/search.hpp"

namespace asyncfsm {
namespace {

constexpr Work work_per_step = 8;
constexpr int64_t most_credit = 16;  // in searches
constexpr size_t lopsided = 16;      // a row this many times as long as another is not worth walking

}  // namespace

void Search::prepare(const Candidate& candidate) {
    const int size = candidate.pattern.size;
    all_anchors.clear();
    all_anchors.reserve(2 * (candidate.pattern.edges.size() + candidate.absent.size()));
    buffer_words = 0;
    work_when_prepared = work;
    stand_in_work = embeddings = 0;
    std::fill_n(credits.begin(), size, 500);
    const auto anchors_of = [&](const std::vector<HalfEdge>& half_edges) {
        const size_t first = all_anchors.size();
        for (const HalfEdge& edge : half_edges) {
            all_anchors.push_back({edge.other, edge.inward, edge.outward});
            if (edge.inward->has_matrix()) buffer_words = std::max(buffer_words, edge.inward->words);
        }
        return std::span<const Anchor>(all_anchors).subspan(first);
    };
    for (int vertex = 0; vertex < size; ++vertex) {
        owner_of[vertex] = &owners[graph.label_starts[candidate.pattern.labels[vertex]]];
        around[vertex] = anchors_of(candidate.half_edges[vertex]);
        absent_around[vertex] = anchors_of(candidate.absent_half_edges[vertex]);
    }
    buffers.resize(std::max(buffers.size(), buffer_words * size));
}

// Visits the vertices of `domain`, from `least` up, that are joined to every anchor's image, until
// the visitor returns false. Most searches take the first, so nothing is computed ahead unless one
// pass over bitsets is cheaper than the shortest row.
template <class Visit>
[[gnu::always_inline]] inline void Search::for_each_option(std::span<const Anchor> anchors,
                                                           const Word* domain, Vertex least, Word* buffer,
                                                           Visit visit) {
    const Anchor* shortest = &anchors[0];
    auto row = shortest->forward->row(image[shortest->vertex]);
    bool all_matrices = shortest->forward->has_matrix();
    for (const Anchor& anchor : anchors.subspan(1)) {
        const auto other = anchor.forward->row(image[anchor.vertex]);
        if (other.size() < row.size()) row = other, shortest = &anchor;
        all_matrices &= anchor.forward->has_matrix();
    }
    const size_t words = shortest->forward->words;
    if (anchors.size() > 1 && all_matrices && row.size() > words / 2) {
        work += words;
        for (const Anchor& anchor : anchors) {
            if (!sets.intersect_bits(buffer, domain, anchor.forward->row_bits(image[anchor.vertex]), words))
                return;
            domain = buffer;
        }
        for (size_t word = least / 64; word < words; ++word)
            for (Word rest = buffer[word]; rest; rest &= rest - 1)
                if (const Vertex vertex = word * 64 + std::countr_zero(rest);
                    vertex >= least && !visit(vertex))
                    return;
        return;
    }
    const Vertex *at = row.data(), *const end = at + row.size();
    if (least) at = sets.seek(at, end, least);
    if (anchors.size() == 1) {
        for (; at != end; ++at, ++work)
            if (has_bit(domain, *at) && !visit(*at)) return;
    } else if (all_matrices) {
        const auto joins = [&](const Anchor& anchor) {
            return has_bit(anchor.forward->row_bits(image[anchor.vertex]), *at);
        };
        for (; at != end; ++at, ++work)
            if (has_bit(domain, *at) && std::ranges::all_of(anchors, joins) && !visit(*at)) return;
    } else {
        // Leapfrog with a second row, unless that is a hub's; test other anchors one at a time.
        const Anchor* second = &anchors[shortest == &anchors[0]];
        const auto partner = second->forward->row(image[second->vertex]);
        const Vertex *cursor = partner.data(), *const partner_end = cursor + partner.size();
        const bool leaps = partner.size() <= lopsided * row.size();
        const auto joins = [&](const Anchor& anchor) {
            return &anchor == shortest || (leaps && &anchor == second) ||
                   anchor.joins(image[anchor.vertex], *at);
        };
        for (; at != end; ++at, work += 3) {
            if (leaps && *cursor < *at && (cursor = sets.seek(cursor, partner_end, *at)) == partner_end)
                return;
            if (leaps && *cursor != *at) continue;
            if (has_bit(domain, *at) && std::ranges::all_of(anchors, joins) && !visit(*at)) return;
        }
    }
}

inline bool Search::avoids(std::span<const Anchor> absent, Vertex vertex) const {
    for (const Anchor& anchor : absent)
        if (anchor.joins(image[anchor.vertex], vertex)) return false;
    return true;
}

Outcome Search::run(const MatchingOrder& chosen, Vertex root, Work budget) {
    order = &chosen;
    limit = work + budget;
    outcome = Outcome::refuted;
    const int first = order->steps[0].vertex;
    image[first] = root;
    owner_of[first][root] = 1;
    extend(1);
    owner_of[first][root] = 0;
    return outcome;
}

// Returns the vertices to blame for failing. An empty set unwinds the whole search.
VertexSet Search::extend(int depth) {
    if (depth == order->first_leaf) return match_leaves();
    if ((work += work_per_step) > limit) {
        outcome = Outcome::undecided;
        return 0;
    }
    const Step& step = order->steps[depth];
    uint8_t* const owner = owner_of[step.vertex];
    const Vertex least = step.after_twin < 0 ? 0 : image[step.after_twin] + 1;
    VertexSet conflict = step.causes;
    for_each_option(step.anchors, step.domain, least, buffers.data() + depth * buffer_words,
                    [&](Vertex vertex) {
                        if (!avoids(step.absent, vertex)) return true;
                        if (owner[vertex]) {
                            conflict |= only(order->steps[owner[vertex] - 1].vertex);
                            return true;
                        }
                        image[step.vertex] = vertex;
                        owner[vertex] = depth + 1;
                        const VertexSet blamed = extend(depth + 1);
                        owner[vertex] = 0;
                        const bool to_blame = blamed & only(step.vertex);
                        conflict = to_blame ? conflict | blamed : blamed;
                        return to_blame;
                    });
    return conflict & ~only(step.vertex);
}

VertexSet Search::match_leaves() {
    VertexSet conflict = 0;
    int depth = order->first_leaf;
    for (; depth < order->size; ++depth) {
        VertexSet visited = conflict = 0;
        if (!place_leaf(depth, visited, conflict)) break;
    }
    for (int placed = order->first_leaf; placed < depth; ++placed) {
        const int leaf = order->steps[placed].vertex;
        owner_of[leaf][image[leaf]] = 0;
    }
    if (depth < order->size) return conflict;
    if (wants_more && wants_more()) return ~VertexSet{0};
    outcome = Outcome::found;
    return 0;
}

// Gives the leaf a free vertex, or else one whose leaf can move (an augmenting path).
bool Search::place_leaf(int depth, VertexSet& visited, VertexSet& conflict) {
    const Step& step = order->steps[depth];
    uint8_t* const owner = owner_of[step.vertex];
    const auto row = step.anchors[0].forward->row(image[step.anchors[0].vertex]);
    const auto take = [&](Vertex vertex) {
        image[step.vertex] = vertex;
        owner[vertex] = depth + 1;
        return true;
    };
    work += work_per_step / 2;
    for (Vertex vertex : row)
        if (has_bit(step.domain, vertex) && !owner[vertex]) return take(vertex);
    work += 2 * row.size();
    visited |= only(depth);
    conflict |= step.causes;
    for (Vertex vertex : row) {
        if (!has_bit(step.domain, vertex)) continue;
        const int holder = owner[vertex] - 1;
        if (holder < order->first_leaf)
            conflict |= only(order->steps[holder].vertex);
        else if (!(visited & only(holder)) && place_leaf(holder, visited, conflict))
            return take(vertex);
    }
    return false;
}

// Looking for stand-ins pays for some pattern vertices and not for others, so each has a credit:
// it earns the cost of a search for every vertex confirmed, and pays for what it looks at.
void Search::confirm(Candidate& candidate, VertexSet wanted) {
    const int size = candidate.pattern.size;
    const int64_t search_cost =
        (work - work_when_prepared - stand_in_work) / ++embeddings + 4 * work_per_step;
    const Work work_before = work;
    VertexSet near_new =
        0;  // The newly confirmed and their neighbours. Other rows were mostly scanned already.
    for (int vertex = 0; vertex < size; ++vertex) {
        const bool is_new = candidate.column_of(vertex).confirm(image[vertex]);
        near_new |= is_new ? only(vertex) | candidate.neighbours[vertex] : 0;
        owner_of[vertex][image[vertex]] = 1;
    }
    for (int vertex : members{near_new}) {
        if (!(wanted & only(candidate.orbit[vertex])) || (credits[vertex] += search_cost / 32) < 0) continue;
        const Work started = work;
        const int64_t gain = confirm_stand_ins(vertex, candidate.column_of(vertex));
        work += 2 * work_per_step;
        credits[vertex] = std::min(credits[vertex], most_credit * search_cost) + gain * search_cost -
                          int64_t(work - started);
    }
    for (int vertex = 0; vertex < size; ++vertex) owner_of[vertex][image[vertex]] = 0;
    stand_in_work += work - work_before;
}

uint32_t Search::confirm_stand_ins(int vertex, Column& column) {
    const uint32_t before = column.confirmed_count;
    const uint8_t* const owner = owner_of[vertex];
    if (around[vertex].size() > 1 || !absent_around[vertex].empty()) {
        for_each_option(around[vertex], column.possible, 0, buffers.data(), [&](Vertex other) {
            if (!has_bit(column.confirmed, other) && !owner[other] && avoids(absent_around[vertex], other))
                column.confirm(other);
            return true;
        });
        return column.confirmed_count - before;
    }
    // Whether a neighbour is undecided is unpredictable, so those that are get gathered without branching.
    const Anchor& anchor = around[vertex][0];
    const auto row = anchor.forward->row(image[anchor.vertex]);
    work += row.size();
    Vertex undecided[64];
    for (size_t first = 0; first < row.size(); first += std::size(undecided)) {
        size_t count = 0;
        for (Vertex other : row.subspan(first, std::min(std::size(undecided), row.size() - first))) {
            undecided[count] = other;
            count += (column.possible[other / 64] & ~column.confirmed[other / 64]) >> other % 64 & 1;
        }
        for (Vertex other : std::span(undecided, count))
            if (!owner[other]) column.confirm(other);
    }
    return column.confirmed_count - before;
}

}  // namespace asyncfsm
