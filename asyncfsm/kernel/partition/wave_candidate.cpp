#include "partition/wave_candidate.hpp"

namespace asyncfsm {

WaveCandidate::WaveCandidate(const Partition& partition, Key key, WaveBits bits)
    : partition(partition), bits(bits) {
    read_key(key, pattern, orbit);
    pattern.directed = partition.directed;
    size_t words = 0;
    for (int vertex = 0; vertex < pattern.size; ++vertex) {
        ranges[vertex] = partition.vertices_of(pattern.labels[vertex]);
        offsets[vertex] = orbit[vertex] == vertex ? words : offsets[orbit[vertex]];
        if (orbit[vertex] == vertex) words += words_for(ranges[vertex].size());
    }
    for (size_t at = 0; at < pattern.edges.size(); ++at) {
        const Edge& edge = pattern.edges[at];
        sides[edge.from].push_back({edge.to, arc_kind(edge.label), at});
        sides[edge.to].push_back({edge.from, partition.reverse(arc_kind(edge.label)), at});
    }
    // Sides that read the same row of the graph are put next to each other.
    for (auto& list : sides)
        std::ranges::sort(list, {}, [&](const Side& side) {
            return std::tuple(side.kind, pattern.labels[side.other], side.other);
        });
}

std::vector<int> WaveCandidate::order_from(int root, PerVertex<int>& distances) const {
    distances.fill(-1);
    distances[root] = 0;
    std::vector<int> order{root};
    for (size_t next = 0; next < order.size(); ++next)
        for (const Side& side : sides[order[next]])
            if (distances[side.other] < 0)
                distances[side.other] = distances[order[next]] + 1, order.push_back(side.other);
    return order;
}

bool WaveCandidate::has_neighbours(Vertex image, std::span<const Side> alike) const {
    VertexSet served = 0;
    size_t distinct = 0;
    for (const auto end : partition.row(image, alike[0].kind, ranges[alike[0].other])) {
        VertexSet serves = 0;
        for (const Side& side : alike)
            if (has(bits.possible, side.other, Vertex(end))) serves |= only(side.other);
        served |= serves;
        distinct += serves != 0;
        if (distinct >= alike.size() && size_t(count_members(served)) == alike.size()) return true;
    }
    return false;
}

std::vector<Vertex> WaveCandidate::take_roots(int vertex, size_t most) {
    std::vector<Vertex> taken;
    for (size_t& word = words_taken[vertex]; word < words_for(ranges[vertex].size()); ++word) {
        Word& roots = bits.roots[offsets[vertex] + word];
        for (roots &= ~bits.confirmed[offsets[vertex] + word]; roots; roots &= roots - 1) {
            if (taken.size() == most) return taken;
            const Vertex root = ranges[vertex].begin + word * 64 + std::countr_zero(roots);
            if (partition.owner(root) == partition.number) taken.push_back(root);
        }
    }
    return taken;
}

void WaveCandidate::narrow(int vertex) {
    const auto can_match = [&](Vertex root) {
        for (std::span<const Side> rest = sides[vertex]; !rest.empty();) {
            const auto differs = [&](const Side& side) {
                return side.kind != rest[0].kind ||
                       pattern.labels[side.other] != pattern.labels[rest[0].other];
            };
            const auto alike = rest.first(std::ranges::find_if(rest, differs) - rest.begin());
            if (!has_neighbours(root, alike)) return false;
            rest = rest.subspan(alike.size());
        }
        return true;
    };
    for (const Vertex root : take_roots(vertex, SIZE_MAX))
        if (can_match(root)) set(bits.postponed, vertex, root);
}

}  // namespace asyncfsm
