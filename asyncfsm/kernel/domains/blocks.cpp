// Hopcroft and Tarjan's depth-first search. A vertex is known by the place of its first arc.
#include "domains/blocks.hpp"

#include <algorithm>

namespace asyncfsm {

std::vector<uint32_t> blocks_at(uint32_t start, std::vector<Arc> arcs, size_t least_size) {
    std::ranges::sort(arcs);
    arcs.erase(std::ranges::unique(arcs).begin(), arcs.end());
    struct Visit {
        uint32_t vertex;
        size_t next_arc, height, lowest;  // its height in `open`, and the least that its subtree reaches
    };
    std::vector<Visit> path;
    std::vector<uint32_t> open, found, heights(arcs.size() + 1);
    const auto first_arc = [&](uint32_t vertex) {
        return size_t(std::ranges::lower_bound(arcs, Arc{vertex, 0}) - arcs.begin());
    };
    const auto enter = [&](uint32_t vertex, size_t arc) {
        open.push_back(vertex);
        heights[arc] = open.size();
        path.push_back({vertex, arc, open.size(), open.size()});
    };
    for (enter(start, first_arc(start));;) {
        Visit& last = path.back();
        if (last.next_arc < arcs.size() && arcs[last.next_arc].first == last.vertex) {
            const uint32_t neighbour = arcs[last.next_arc++].second;
            if (const size_t arc = first_arc(neighbour); heights[arc])
                last.lowest = std::min<size_t>(last.lowest, heights[arc]);
            else
                enter(neighbour, arc);
            continue;
        }
        const Visit done = last;
        path.pop_back();
        if (path.empty()) break;
        path.back().lowest = std::min(path.back().lowest, done.lowest);
        if (done.lowest < path.back().height) continue;
        if (path.size() == 1 && open.size() >= least_size)
            found.insert(found.end(), open.begin(), open.end());
        open.resize(done.height - 1);
    }
    std::ranges::sort(found);
    found.erase(std::ranges::unique(found).begin(), found.end());
    return found;
}

}  // namespace asyncfsm
