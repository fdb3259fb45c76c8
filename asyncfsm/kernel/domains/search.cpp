#include "domains/search.hpp"

namespace asyncfsm {
namespace {

constexpr Work work_per_step = 8;

}  // namespace

void Search::prepare(const Candidate& candidate) {
    const int size = candidate.pattern.size;
    all_anchors.clear();
    all_anchors.reserve(2 * (candidate.pattern.edges.size() + candidate.absent.size()));
    buffer_words = 0;
    const auto anchors_of = [&](const std::vector<Tie>& ties) {
        const size_t first = all_anchors.size();
        for (const Tie& tie : ties) {
            all_anchors.push_back({tie.other, tie.inward});
            if (tie.inward->has_matrix()) buffer_words = std::max(buffer_words, tie.inward->words);
        }
        return std::span<const Anchor>(all_anchors).subspan(first);
    };
    for (int vertex = 0; vertex < size; ++vertex) {
        owner_of[vertex] = &owners[graph.label_starts[candidate.pattern.labels[vertex]]];
        around[vertex] = anchors_of(candidate.ties[vertex]);
        absent_around[vertex] = anchors_of(candidate.absent_ties[vertex]);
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
    auto row = shortest->link->row(image[shortest->vertex]);
    bool all_matrices = shortest->link->has_matrix();
    for (const Anchor& anchor : anchors.subspan(1)) {
        const auto other = anchor.link->row(image[anchor.vertex]);
        if (other.size() < row.size()) row = other, shortest = &anchor;
        all_matrices &= anchor.link->has_matrix();
    }
    const size_t words = shortest->link->words;
    if (anchors.size() > 1 && all_matrices && row.size() > words / 2) {
        work += words;
        for (const Anchor& anchor : anchors) {
            if (!sets.intersect_bits(buffer, domain, anchor.link->row_bits(image[anchor.vertex]), words))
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
            return has_bit(anchor.link->row_bits(image[anchor.vertex]), *at);
        };
        for (; at != end; ++at, ++work)
            if (has_bit(domain, *at) && std::ranges::all_of(anchors, joins) && !visit(*at)) return;
    } else {
        // Leapfrog with a second row; any further anchors are tested one vertex at a time.
        const Anchor* second = &anchors[shortest == &anchors[0]];
        const auto partner = second->link->row(image[second->vertex]);
        const Vertex *cursor = partner.data(), *const partner_end = cursor + partner.size();
        const auto joins = [&](const Anchor& anchor) {
            return &anchor == shortest || &anchor == second || anchor.link->joins(image[anchor.vertex], *at);
        };
        for (; at != end; ++at, work += 2) {
            if (*cursor < *at && (cursor = sets.seek(cursor, partner_end, *at)) == partner_end) return;
            if (*cursor == *at && has_bit(domain, *at) && std::ranges::all_of(anchors, joins) && !visit(*at))
                return;
        }
    }
}

inline bool Search::avoids(std::span<const Anchor> absent, Vertex vertex) const {
    for (const Anchor& anchor : absent)
        if (anchor.link->joins(image[anchor.vertex], vertex)) return false;
    return true;
}

Outcome Search::run(const Plan& chosen, Vertex root, Work budget) {
    plan = &chosen;
    limit = work + budget;
    outcome = Outcome::refuted;
    const int first = plan->steps[0].vertex;
    image[first] = root;
    owner_of[first][root] = 1;
    extend(1);
    owner_of[first][root] = 0;
    return outcome;
}

// Returns the vertices to blame for failing. An empty set unwinds the whole search.
VertexSet Search::extend(int depth) {
    if (depth == plan->first_leaf) return match_leaves();
    if ((work += work_per_step) > limit) {
        outcome = Outcome::undecided;
        return 0;
    }
    const Step& step = plan->steps[depth];
    uint8_t* const owner = owner_of[step.vertex];
    const Vertex least = step.after_twin < 0 ? 0 : image[step.after_twin] + 1;
    VertexSet conflict = step.causes;
    for_each_option(step.anchors, step.domain, least, buffers.data() + depth * buffer_words,
                    [&](Vertex vertex) {
                        if (!avoids(step.absent, vertex)) return true;
                        if (owner[vertex]) {
                            conflict |= only(plan->steps[owner[vertex] - 1].vertex);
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
    int depth = plan->first_leaf;
    for (; depth < plan->size; ++depth) {
        VertexSet visited = conflict = 0;
        if (!place_leaf(depth, visited, conflict)) break;
    }
    for (int placed = plan->first_leaf; placed < depth; ++placed) {
        const int leaf = plan->steps[placed].vertex;
        owner_of[leaf][image[leaf]] = 0;
    }
    if (depth < plan->size) return conflict;
    if (wants_more && wants_more()) return ~VertexSet{0};
    outcome = Outcome::found;
    return 0;
}

// Gives the leaf a free vertex, or else one whose leaf can move (an augmenting path).
bool Search::place_leaf(int depth, VertexSet& visited, VertexSet& conflict) {
    const Step& step = plan->steps[depth];
    uint8_t* const owner = owner_of[step.vertex];
    const auto row = step.anchors[0].link->row(image[step.anchors[0].vertex]);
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
        if (holder < plan->first_leaf)
            conflict |= only(plan->steps[holder].vertex);
        else if (!(visited & only(holder)) && place_leaf(holder, visited, conflict))
            return take(vertex);
    }
    return false;
}

void Search::confirm(Candidate& candidate, VertexSet wanted) {
    const int size = candidate.pattern.size;
    // Looking only around newly confirmed vertices scans each row about once per column.
    VertexSet near_news = 0;
    for (int vertex = 0; vertex < size; ++vertex) {
        if (candidate.column_of(vertex).confirm(image[vertex]))
            near_news |= only(vertex) | candidate.neighbours[vertex];
        owner_of[vertex][image[vertex]] = 1;
    }
    for (int vertex : members{near_news}) {
        Column& column = candidate.column_of(vertex);
        if (!(wanted & only(candidate.orbit[vertex])) || !column.undecided()) continue;
        for_each_option(around[vertex], column.possible, 0, buffers.data(), [&](Vertex other) {
            if (!has_bit(column.confirmed, other) && !owner_of[vertex][other] &&
                avoids(absent_around[vertex], other))
                column.confirm(other);
            return true;
        });
    }
    for (int vertex = 0; vertex < size; ++vertex) owner_of[vertex][image[vertex]] = 0;
}

}  // namespace asyncfsm
