// Covers a pattern's edges with paths, in the order that its text names them.
#pragma once

#include <algorithm>

#include "pattern/pattern.hpp"

namespace asyncfsm {

// Calls `start(vertex)` where a path begins, and `step(edge number, vertex reached)` along it. A path
// takes the first unused edge at each vertex, and ends where there is none.
template <class Start, class Step>
void cover_with_paths(const Pattern& pattern, Start start, Step step) {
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
        start(at);
        while (unused[at]) {
            size_t next = 0;
            while (is_used[next] || (pattern.edges[next].from != at && pattern.edges[next].to != at)) ++next;
            const Edge& edge = pattern.edges[next];
            is_used[next] = true;
            --unused[edge.from], --unused[edge.to];
            at = at == edge.from ? edge.to : edge.from;
            step(next, at);
        }
    }
}

}  // namespace asyncfsm
