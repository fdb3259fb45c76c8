// Blocks: the largest parts of a graph that no single vertex cuts apart.
//
// An embedding maps each block of a pattern into one block of the graph. A search for a long cycle
// cannot see that there is no second way back from beyond a cut vertex, and would try all of the graph.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace asyncfsm {

using Arc = std::pair<uint32_t, uint32_t>;

// The vertices, in order, of the blocks that hold `start` and have at least `least_size` vertices.
// `arcs` has every edge in both directions, and may repeat some.
std::vector<uint32_t> blocks_at(uint32_t start, std::vector<Arc> arcs, size_t least_size);

}  // namespace asyncfsm
