// Sorts the builder's edges into a row of distinct arcs for each vertex.
#pragma once

#include <numeric>

#include "graph/builder.hpp"

namespace asyncfsm {

// Stands in for a kind, in no space, where the graph has a single relation.
struct OnlyKind {
    OnlyKind(Kind = 0) {}
    operator Kind() const { return 0; }
};

template <class KindType>
struct Arc {
    uint32_t target;
    [[no_unique_address]] KindType kind;

    uint64_t key() const { return uint64_t{target} << 32 | kind; }
    bool operator==(const Arc& other) const { return key() == other.key(); }
    bool operator<(const Arc& other) const { return key() < other.key(); }
};

// How far a loop looks ahead, to have memory fetched by the time that it gets there.
constexpr size_t ahead = 32;

template <class Item>
const Item& item_ahead(std::span<Item> items, size_t at, size_t distance = ahead) {
    return items[std::min(at + distance, items.size() - 1)];
}

// By the builder's vertex codes. If the edges have spilled the rows do too, a batch at a time.
template <class Arc>
class Adjacency {
public:
    Adjacency(SpillList<Builder::Edge> edges, uint32_t vertex_count, bool directed, const Room& room)
        : starts(size_t{vertex_count} + 1) {
        edges.for_each_block([&](auto block) { count_arcs(block); });
        const size_t most_arcs = edges.has_spilled() ? room.bytes / sizeof(Arc) : SIZE_MAX;
        for (uint32_t first = 0, stop = 0; first < vertex_count; first = stop) {
            size_t count = 0;
            while (stop < vertex_count && (stop == first || count + starts[stop] <= most_arcs))
                starts[stop] = count += starts[stop], ++stop;
            arcs.held.resize(count + ahead);
            edges.for_each_block([&](auto block) { scatter(block, first, stop, directed); });
            const bool spills = edges.has_spilled();
            if (stop == vertex_count) edges = {};
            collapse_repeats(first, stop, count);
            if (spills) arcs.spill(room.folder);
        }
        starts.back() = arcs.size();
    }

    uint32_t degree(uint32_t vertex) const { return starts[vertex + 1] - starts[vertex]; }

    // The row of `vertices[at]`, for a loop that goes through them in order.
    std::span<const Arc> row(std::span<const uint32_t> vertices, size_t at) {
        __builtin_prefetch(&starts[item_ahead(vertices, at)]);
        if (const uint32_t soon = item_ahead(vertices, at, ahead / 2); !arcs.has_spilled()) {
            __builtin_prefetch(arcs.held.data() + starts[soon]);
            __builtin_prefetch(arcs.held.data() + starts[soon + 1]);
        }
        return arcs.slice(starts[vertices[at]], degree(vertices[at]));
    }

    SpillList<Arc> arcs;

private:
    void count_arcs(std::span<const Builder::Edge> edges) {
        for (size_t at = 0; at < edges.size(); ++at) {
            const auto& soon = item_ahead(edges, at);
            __builtin_prefetch(&starts[soon.from]), __builtin_prefetch(&starts[soon.to]);
            ++starts[edges[at].from], ++starts[edges[at].to];
        }
    }

    // Fills the rows of the vertices [first, stop) from their ends, which `starts` holds at first.
    void scatter(std::span<const Builder::Edge> edges, uint32_t first, uint32_t stop, bool directed) {
        const auto is_wanted = [&](uint32_t vertex) { return vertex - first < stop - first; };
        Arc* const rows = arcs.held.data();
        for (size_t at = 0; at < edges.size(); ++at) {
            const auto &soon = item_ahead(edges, at), &later = item_ahead(edges, at, 2 * ahead);
            for (const uint32_t end : {later.from, later.to}) __builtin_prefetch(&starts[end]);
            for (const uint32_t end : {soon.from, soon.to})
                if (is_wanted(end)) __builtin_prefetch(rows + starts[end] - 1);
            const auto [from, to, label] = edges[at];
            if (is_wanted(from)) rows[--starts[from]] = {to, arc_kind(label)};
            if (is_wanted(to)) rows[--starts[to]] = {from, arc_kind(label, directed)};
        }
    }

    // Only a row that reaches one neighbour by several kinds of arc needs sorting to find its repeats.
    void collapse_repeats(uint32_t first, uint32_t stop, size_t count) {
        Array<uint32_t> last_kept(starts.size(), no_code);
        Arc* const rows = arcs.held.data();
        const size_t spilled = arcs.size() - arcs.held.size();
        uint32_t end = 0;
        for (uint32_t vertex = first; vertex < stop; ++vertex) {
            const uint32_t start = end, given_end = vertex + 1 < stop ? starts[vertex + 1] : count;
            bool needs_sorting = false;
            for (size_t at = starts[vertex]; at < given_end; ++at) {
                __builtin_prefetch(&last_kept[rows[at + ahead].target]);
                const Arc arc = rows[at];
                const uint32_t earlier = last_kept[arc.target];
                if (earlier >= start && earlier < end && rows[earlier].target == arc.target) {
                    if (rows[earlier].kind == arc.kind) continue;
                    needs_sorting = true;
                }
                last_kept[arc.target] = end;
                rows[end++] = arc;
            }
            if (needs_sorting) {
                std::sort(rows + start, rows + end);
                end = std::unique(rows + start, rows + end) - rows;
            }
            starts[vertex] = spilled + start;
        }
        arcs.held.resize(end);
    }

    Array<uint32_t> starts;
};

}  // namespace asyncfsm
