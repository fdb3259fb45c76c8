#include "domains/arc_consistency.hpp"

#include "domains/blocks.hpp"

namespace asyncfsm {
namespace {

constexpr size_t long_cycle = 8;  // Following its edges is enough to close a shorter one.
constexpr Work work_per_block_arc = 32;
constexpr size_t most_block_arcs = 1 << 16;

void copy_range(Word* into, const Word* from, size_t words, Range range) {
    const size_t end = std::min<size_t>(range.end, words * 64);
    std::fill_n(into, words, 0);
    if (range.begin >= end) return;
    const size_t first = range.begin / 64, last = (end - 1) / 64;
    std::copy(from + first, from + last + 1, into + first);
    into[first] &= ~Word{0} << range.begin % 64;
    into[last] &= ~Word{0} >> (63 - (end - 1) % 64);
}

}  // namespace

bool ArcConsistency::load(const Candidate& loaded, const Box& box) {
    candidate = &loaded;
    size_t total = 0, widest = 0;
    for (int vertex = 0; vertex < loaded.pattern.size; ++vertex) {
        total += loaded.column_of(vertex).words;
        widest = std::max(widest, loaded.column_of(vertex).words);
    }
    storage.resize(std::max(storage.size(), total));
    reached.resize(std::max(reached.size(), widest));
    work += total;
    changed = 0;
    is_cramped = false;
    Word* next = storage.data();
    for (int vertex = 0; vertex < loaded.pattern.size; ++vertex) {
        const Column& column = loaded.column_of(vertex);
        scope.domains[vertex] = domains[vertex] = next;
        next += column.words;
        copy_range(domains[vertex], column.possible, column.words, box[vertex]);
        scope.sizes[vertex] = column.possible_count;
        stale[vertex] = 0;
        if (!resize(vertex, sets.count_bits(domains[vertex], column.words), ~VertexSet{0})) return false;
    }
    return true;
}

bool ArcConsistency::resize(int vertex, uint32_t size, VertexSet now_stale) {
    if (size < scope.sizes[vertex]) changed |= only(vertex), stale[vertex] |= now_stale;
    scope.sizes[vertex] = size;
    return size > 0;
}

// Small domains go first: they are the cheapest to follow and cut the most.
bool ArcConsistency::narrow(Work budget) {
    const Work limit = work + budget;
    while (changed) {
        int from = std::countr_zero(changed);
        for (int vertex : members{changed})
            if (scope.sizes[vertex] < scope.sizes[from]) from = vertex;
        const auto is_stale = [&](const HalfEdge& edge) { return stale[from] & only(edge.other); };
        Work cost = 0;
        for (const HalfEdge& edge : candidate->half_edges[from])
            if (is_stale(edge)) cost += std::min(push_cost(from, edge), pull_cost(from, edge));
        if (work + cost > limit) return true;
        if (scope.sizes[from] == 1 && !reserve_image(from)) return false;
        for (const HalfEdge& edge : candidate->half_edges[from])
            if (is_stale(edge) && !follow(from, edge)) return false;
        changed &= ~only(from);
        stale[from] = 0;
    }
    return true;
}

bool ArcConsistency::confine_cycles(int root, const Graph& graph, Work budget) {
    const Pattern& pattern = candidate->pattern;
    if (!candidate->has_cycle || pattern.size < int(long_cycle)) return true;
    std::vector<Arc> arcs;
    for (const Edge& edge : pattern.edges)
        arcs.insert(arcs.end(), {{edge.from, edge.to}, {edge.to, edge.from}});
    VertexSet on_cycles = 0;
    for (const uint32_t vertex : blocks_at(root, arcs, long_cycle)) on_cycles |= only(vertex);
    // Many chords make every cycle short.
    int ends = 0;
    for (int vertex : members{on_cycles}) ends += count_members(candidate->neighbours[vertex] & on_cycles);
    if (!on_cycles || 2 * ends > 5 * count_members(on_cycles)) return true;

    const auto first_id = [&](int vertex) { return graph.label_starts[pattern.labels[vertex]]; };
    const auto for_each_choice = [&](int vertex, auto visit) {
        for_each_bit(domains[vertex], candidate->column_of(vertex).words, visit);
    };
    const size_t most_arcs = std::min<size_t>(most_block_arcs, budget / work_per_block_arc);
    const Work limit = work + budget;
    arcs.clear();
    for (int vertex : members{on_cycles})
        for (const HalfEdge& edge : candidate->half_edges[vertex]) {
            if (!(on_cycles & only(edge.other))) continue;
            for_each_choice(vertex, [&](Vertex from) {
                if (work > limit) return;
                work += 2 + edge.outward->row(from).size();
                for (const Vertex to : edge.outward->row(from))
                    if (has_bit(domains[edge.other], to) && arcs.size() <= most_arcs)
                        arcs.emplace_back(first_id(vertex) + from, first_id(edge.other) + to);
            });
            if (work > limit || arcs.size() > most_arcs) return true;
        }
    work += arcs.size() * work_per_block_arc;
    uint32_t start = first_id(root);
    for_each_choice(root, [&](Vertex image) { start += image; });
    const auto kept = blocks_at(start, std::move(arcs), long_cycle);
    const size_t needed = count_members(on_cycles);
    if (kept.size() < needed) return false;
    is_cramped = kept.size() <= 2 * needed;
    for (int vertex : members{on_cycles}) {
        uint32_t size = 0;
        for_each_choice(vertex, [&](Vertex choice) {
            if (std::ranges::binary_search(kept, first_id(vertex) + choice))
                ++size;
            else
                clear_bit(domains[vertex], choice);
        });
        if (!resize(vertex, size, ~VertexSet{0})) return false;
    }
    return true;
}

// No other vertex may take the one image that is left for this one.
bool ArcConsistency::reserve_image(int vertex) {
    Vertex image = 0;
    for_each_bit(domains[vertex], candidate->column_of(vertex).words, [&](Vertex at) { image = at; });
    for (int other = 0; other < candidate->pattern.size; ++other) {
        if (other == vertex || candidate->pattern.labels[other] != candidate->pattern.labels[vertex])
            continue;
        if (!has_bit(domains[other], image)) continue;
        clear_bit(domains[other], image);
        if (!resize(other, scope.sizes[other] - 1, ~VertexSet{0})) return false;
    }
    return true;
}

// Pushing marks the neighbours of one end's choices. Pulling looks for a neighbour of each of the other's.
Work ArcConsistency::push_cost(int from, const HalfEdge& edge) const {
    const RelationIndex& index = *edge.outward;
    const float per_row = index.has_matrix() ? std::min<float>(index.fanout, index.words / 4) : index.fanout;
    return scope.sizes[from] * (2 + per_row) + index.words;
}

Work ArcConsistency::pull_cost(int from, const HalfEdge& edge) const {
    const float misses = 64.0f * edge.inward->words / scope.sizes[from];
    return scope.sizes[edge.other] * (4 + std::min(edge.inward->fanout, misses));
}

// Keeps the choices for the edge's other end that have a neighbour among the choices for `from`.
bool ArcConsistency::follow(int from, const HalfEdge& edge) {
    const Word* const source = domains[from];
    Word* const target = domains[edge.other];
    const size_t words = candidate->column_of(edge.other).words;
    if (push_cost(from, edge) < pull_cost(from, edge)) {
        const RelationIndex& index = *edge.outward;
        std::fill_n(reached.begin(), words, 0);
        for_each_bit(source, candidate->column_of(from).words, [&](Vertex vertex) {
            const auto row = index.row(vertex);
            const bool at_once = index.has_matrix() && row.size() > words / 4;
            work += 2 + (at_once ? words / 4 : row.size());
            if (at_once) return sets.unite_bits(reached.data(), index.row_bits(vertex), words);
            for (Vertex neighbour : row) set_bit(reached.data(), neighbour);
        });
        sets.intersect_bits(target, target, reached.data(), words);
    } else {
        for_each_bit(target, words, [&](Vertex vertex) {
            const auto row = edge.inward->row(vertex);
            const auto partner =
                std::ranges::find_if(row, [&](Vertex other) { return has_bit(source, other); });
            work += 4 + (partner - row.begin());
            if (partner == row.end()) clear_bit(target, vertex);
        });
    }
    work += words;
    return resize(edge.other, sets.count_bits(target, words), ~only(from));
}

}  // namespace asyncfsm
