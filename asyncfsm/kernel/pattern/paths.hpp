// Covers a pattern's edges with paths, in the order that its text names them.
#pragma once

#include <algorithm>

#include "pattern/pattern.hpp"

namespace asyncfsm {

struct PathStep {
    int way;      // 1 along the edge, -1 against it, and 0 where a path starts
    size_t edge;  // its number, unless a path starts
    int vertex;   // that is reached
    bool is_first_visit;
};

// A path takes the first unused edge at each vertex, and ends where there is none.
template <class Visit>
void cover_with_paths(const Pattern& pattern, Visit visit) {
    VertexSet visited = 0;
    const auto step = [&](int way, size_t edge, int vertex) {
        visit(PathStep{way, edge, vertex, !(visited & only(vertex))});
        visited |= only(vertex);
    };
    PerVertex<int> unused{};
    for (const Edge& edge : pattern.edges) ++unused[edge.from], ++unused[edge.to];
    std::vector<bool> is_used(pattern.edges.size());
    const auto first = unused.begin(), last = first + pattern.size;
    while (true) {
        // Starting where an odd number of edges is left gives the fewest paths.
        auto found = std::find_if(first, last, [](int count) { return count % 2; });
        if (found == last) found = std::find_if(first, last, [](int count) { return count; });
        if (found == last) return;
        int at = found - first;
        step(0, 0, at);
        while (unused[at]) {
            size_t next = 0;
            while (is_used[next] || (pattern.edges[next].from != at && pattern.edges[next].to != at)) ++next;
            const Edge& edge = pattern.edges[next];
            is_used[next] = true;
            --unused[edge.from], --unused[edge.to];
            at = at == edge.from ? edge.to : edge.from;
            step(at == edge.to ? 1 : -1, next, at);
        }
    }
}

}  // namespace asyncfsm
