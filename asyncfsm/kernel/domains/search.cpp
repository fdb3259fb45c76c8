#include "domains/search.hpp"

namespace asyncfsm {
namespace {

constexpr Work work_per_step = 8;
constexpr Work work_per_leaf = 4;    // to confirm it from a witness
constexpr Work worth_learning = 20;  // A failure that took less is not worth a nogood's place.
constexpr int64_t most_credit = 16;  // in searches
constexpr size_t lopsided = 16;      // a row this many times as long as another is not worth walking

}  // namespace

void Search::prepare(const Candidate& candidate) {
    const int size = candidate.pattern.size;
    pattern = &candidate.pattern;
    witnesses.begin(candidate, graph);
    all_anchors.clear();
    all_anchors.reserve(2 * (candidate.pattern.edges.size() + candidate.absent.size()));
    work_when_prepared = work;
    stand_in_work = embeddings = 0;
    std::fill_n(credits.begin(), size, 100);
    const auto anchors_of = [&](const std::vector<HalfEdge>& half_edges) {
        const size_t first = all_anchors.size();
        for (const HalfEdge& edge : half_edges)
            all_anchors.push_back({edge.other, edge.inward, edge.outward});
        return std::span<const Anchor>(all_anchors).subspan(first);
    };
    for (int vertex = 0; vertex < size; ++vertex) {
        owner_of[vertex] = &owners[graph.label_starts[candidate.pattern.labels[vertex]]];
        marked_rows[vertex].forget();
        around[vertex] = anchors_of(candidate.half_edges[vertex]);
        absent_around[vertex] = anchors_of(candidate.absent_half_edges[vertex]);
    }
}

// Visits the vertices of `domain`, from `least` up, that are joined to every anchor's image, until
// the visitor returns false. Most searches take the first, so nothing is computed ahead.
template <class Visit>
[[gnu::always_inline]] inline void Search::for_each_option(std::span<const Anchor> anchors,
                                                           const Word* domain, Vertex least, MarkedRow* marks,
                                                           Visit visit) {
    const Anchor* shortest = &anchors[0];
    auto row = shortest->forward->row(image[shortest->vertex]);
    bool all_matrices = shortest->forward->has_matrix();
    for (const Anchor& anchor : anchors.subspan(1)) {
        const auto other = anchor.forward->row(image[anchor.vertex]);
        if (other.size() < row.size()) row = other, shortest = &anchor;
        all_matrices &= anchor.forward->has_matrix();
    }
    // The earliest anchor's image changes least often.
    const Word* marked = nullptr;
    if (marks && anchors.size() == 2 && !all_matrices && !row.empty()) {
        const auto other = anchors[1].forward->row(image[anchors[1].vertex]);
        if (other.size() <= lopsided * row.size())
            marked = marks->of(anchors[0].forward->row(image[anchors[0].vertex]), anchors[0].forward->words);
        if (marked) row = other;
    }
    const Vertex *at = row.data(), *const end = at + row.size();
    if (least) at = sets.seek(at, end, least);
    if (anchors.size() == 1) {
        for (; at != end; ++at, ++work)
            if (has_bit(domain, *at) && !visit(*at)) return;
    } else if (marked) {
        for (; at != end; ++at, ++work)
            if (has_bit(marked, *at) && has_bit(domain, *at) && !visit(*at)) return;
    } else if (all_matrices) {
        // A word at a time, and only the words that the shortest row has a part in.
        const Word* const own = shortest->forward->row_bits(image[shortest->vertex]);
        for (; at != end; work += 2) {
            const size_t word = *at / 64;
            Word rest = own[word] & ~Word{0} << *at % 64;
            at += count_ones(rest);
            rest &= domain[word];
            for (const Anchor& anchor : anchors) rest &= anchor.forward->row_bits(image[anchor.vertex])[word];
            for (; rest; rest &= rest - 1)
                if (!visit(word * 64 + std::countr_zero(rest))) return;
        }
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

Outcome Search::run(const MatchingOrder& chosen, Vertex root, Work budget, bool learns) {
    order = &chosen;
    // It takes two vertices behind the frontier to come to one place in two ways.
    first_learning = learns && order->first_leaf > 6 ? 4 : most_vertices;
    if (first_learning < order->size) nogoods.begin(chosen, *pattern);
    recalled = 0;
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
    for_each_option(step.anchors, step.domain, least, &marked_rows[depth], [&](Vertex vertex) {
        if (!avoids(step.absent, vertex)) return true;
        if (owner[vertex]) {
            conflict |= only(order->steps[owner[vertex] - 1].vertex);
            return true;
        }
        image[step.vertex] = vertex;
        owner[vertex] = depth + 1;
        const VertexSet blamed = depth < first_learning ? extend(depth + 1) : extend_unless_known(depth + 1);
        owner[vertex] = 0;
        const bool to_blame = blamed & only(step.vertex);
        conflict = to_blame ? conflict | blamed : blamed;
        return to_blame;
    });
    return conflict & ~only(step.vertex);
}

VertexSet Search::extend_unless_known(int depth) {
    if (depth + 1 >= order->first_leaf) return extend(depth);
    const auto holder = [&](int vertex, Vertex taken) {
        const int owner = owner_of[vertex][taken];
        return owner ? only(order->steps[owner - 1].vertex) : 0;
    };
    uint32_t* const place = nogoods.place_of(depth, image);
    const Work started = work += depth / 2;
    if (const VertexSet known = nogoods.recall(place, depth, image, holder)) return ++recalled, known;
    const VertexSet blamed = extend(depth);
    if (blamed && work - started > worth_learning) nogoods.learn(place, depth, blamed, image);
    return blamed;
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

void Search::confirm(Candidate& candidate, VertexSet wanted) {
    const int size = candidate.pattern.size;
    const Signature taken = signature();
    VertexSet near_new = 0;  // The rows of other vertices were mostly scanned already.
    for (int vertex = 0; vertex < size; ++vertex) {
        witnesses.of(vertex).keep(image[vertex], taken);
        const bool is_new = candidate.column_of(vertex).confirm(image[vertex]);
        near_new |= is_new ? only(vertex) | candidate.neighbours[vertex] : 0;
    }
    const Work cost = (work - work_when_prepared - stand_in_work) / ++embeddings + 4 * work_per_step;
    grant_credit(cost, 1);
    seek_stand_ins(candidate, near_new & candidate.in_columns(wanted), cost);
}

Signature Search::signature() const {
    Signature taken = 0;
    for (int vertex = 0; vertex < pattern->size; ++vertex) taken |= witnesses.of(vertex).bit(image[vertex]);
    return taken;
}

// Looking for stand-ins pays for some pattern vertices and not for others, so each has a credit:
// it earns the cost of a search for every vertex confirmed, and pays for what it looks at.
void Search::grant_credit(Work search_cost, size_t searches) {
    for (int vertex = 0; vertex < pattern->size; ++vertex) credits[vertex] += search_cost * searches / 64;
}

VertexSet Search::seek_stand_ins(Candidate& candidate, VertexSet vertices, Work search_cost) {
    for (int vertex : members{vertices})
        if (credits[vertex] < 0 || !candidate.column_of(vertex).undecided()) vertices &= ~only(vertex);
    if (!vertices) return 0;
    const Work work_before = work;
    const Signature taken = signature();
    for (int vertex = 0; vertex < pattern->size; ++vertex) owner_of[vertex][image[vertex]] = 1;
    for (int vertex : members{vertices}) {
        const Work started = work;
        const int64_t gain = confirm_stand_ins(vertex, candidate.column_of(vertex), taken);
        work += 2 * work_per_step;
        const int64_t worth = candidate.leaves & only(vertex) ? work_per_leaf : search_cost;
        credits[vertex] =
            std::min(credits[vertex], most_credit * worth) + gain * worth - int64_t(work - started);
    }
    for (int vertex = 0; vertex < pattern->size; ++vertex) owner_of[vertex][image[vertex]] = 0;
    stand_in_work += work - work_before;
    return vertices;
}

uint32_t Search::confirm_stand_ins(int vertex, Column& column, Signature taken) {
    const uint32_t before = column.confirmed_count;
    for_each_option(around[vertex], column.possible, 0, nullptr, [&](Vertex other) {
        if (!has_bit(column.confirmed, other) && !owner_of[vertex][other] &&
            avoids(absent_around[vertex], other))
            column.confirm(other), witnesses.of(vertex).keep(other, taken);
        return true;
    });
    return column.confirmed_count - before;
}

}  // namespace asyncfsm
