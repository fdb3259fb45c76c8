#include "partition/trial.hpp"

namespace asyncfsm {

Trial::Trial(const Partition& partition, Boards boards, Pattern given, const std::vector<int>& orbits,
             const std::vector<size_t>& offsets)
    : partition(partition), boards(boards), pattern(std::move(given)) {
    std::ranges::copy(orbits, orbit.begin());
    std::ranges::copy(offsets, offset.begin());
    for (size_t at = 0; at < pattern.edges.size(); ++at) {
        const Edge& edge = pattern.edges[at];
        sides[edge.from].push_back({edge.to, arc_kind(edge.label), at});
        sides[edge.to].push_back({edge.from, partition.reverse(arc_kind(edge.label)), at});
    }
    // Sides that share a row of the graph come together.
    for (auto& list : sides)
        std::ranges::sort(list, {}, [&](const Side& side) {
            return std::tuple(side.kind, pattern.labels[side.other], side.other);
        });
}

std::vector<int> Trial::order_from(int root, PerVertex<int>& distances) const {
    distances.fill(-1);
    distances[root] = 0;
    std::vector<int> order{root};
    for (size_t next = 0; next < order.size(); ++next)
        for (const Side& side : sides[order[next]])
            if (distances[side.other] < 0)
                distances[side.other] = distances[order[next]] + 1, order.push_back(side.other);
    return order;
}

bool Trial::has_room(Vertex image, std::span<const Side> alike) const {
    VertexSet served = 0;
    size_t distinct = 0;
    for (const auto end : partition.row(image, alike[0].kind, pattern.labels[alike[0].other])) {
        VertexSet serves = 0;
        for (const Side& side : alike)
            if (has(boards.possible, side.other, Vertex(end))) serves |= only(side.other);
        served |= serves;
        distinct += serves != 0;
        if (distinct >= alike.size() && size_t(std::popcount(served)) == alike.size()) return true;
    }
    return false;
}

void Trial::narrow() {
    for (int vertex = 0; vertex < pattern.size; ++vertex) {
        if (orbit[vertex] != vertex) continue;
        Word* const possible = own_part(boards.possible, vertex);
        const Word* const confirmed = own_part(boards.confirmed, vertex);
        for (std::span<const Side> rest = sides[vertex]; !rest.empty();) {
            const auto differs = [&](const Side& side) {
                return side.kind != rest[0].kind ||
                       pattern.labels[side.other] != pattern.labels[rest[0].other];
            };
            const auto alike = rest.first(std::ranges::find_if(rest, differs) - rest.begin());
            for_each_bit(possible, words(vertex), [&](uint32_t at) {
                if (!has_bit(confirmed, at) && !has_room(own_vertex(vertex, at), alike))
                    clear_bit(possible, at);
            });
            rest = rest.subspan(alike.size());
        }
    }
}

std::pair<size_t, size_t> Trial::count(int vertex) const {
    const Word *possible = own_part(boards.possible, vertex), *confirmed = own_part(boards.confirmed, vertex);
    std::pair<size_t, size_t> counts;
    for (size_t word = 0; word < words(vertex); ++word)
        counts.first += std::popcount(possible[word]), counts.second += std::popcount(confirmed[word]);
    return counts;
}

std::pair<Tally, Tally> Trial::weigh(int vertex) const {
    std::vector<const Weight*> lists;
    for (const Side& side : sides[vertex])
        lists.push_back(partition.weights.at({pattern.labels[vertex], pattern.labels[side.other]}).data());
    const Word* const confirmed = own_part(boards.confirmed, vertex);
    std::pair<Tally, Tally> tallies;
    for_each_bit(own_part(boards.possible, vertex), words(vertex), [&](uint32_t at) {
        Weight least = ~Weight{0};
        for (const Weight* weights : lists) least = std::min(least, weights[at]);
        tallies.first += least;
        if (has_bit(confirmed, at)) tallies.second += least;
    });
    return tallies;
}

std::vector<Vertex> Trial::pick(int vertex, const Word* tried, size_t most) {
    const Word *possible = own_part(boards.possible, vertex), *confirmed = own_part(boards.confirmed, vertex);
    std::vector<Vertex> roots;
    for (size_t word = 0; word < words(vertex); ++word)
        for (Word open = possible[word] & ~confirmed[word] & ~tried[offset[vertex] + word]; open;
             open &= open - 1) {
            if (roots.size() == most) return roots;
            const uint32_t at = word * 64 + std::countr_zero(open);
            set_bit(boards.picked + offset[vertex], at);
            roots.push_back(own_vertex(vertex, at));
        }
    return roots;
}

}  // namespace asyncfsm
