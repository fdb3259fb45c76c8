#include "partition/partition.hpp"

#include <numeric>
#include <stdexcept>

namespace asyncfsm {

Partition::Partition(uint32_t number, uint32_t count, bool directed, std::vector<uint32_t> label_starts,
                     size_t arc_count)
    : number(number),
      count(count),
      shift(std::bit_width(count - 1)),
      directed(directed),
      label_starts(std::move(label_starts)) {
    unsorted.reserve(arc_count);
}

void Partition::add(std::span<const Arc> arcs) {
    for (const Arc& arc : arcs)
        if (owner(arc.source) != number || slot(std::max(arc.source, arc.target)) >= label_starts.back())
            throw std::invalid_argument("an arc was sent to the wrong partition");
    unsorted.insert(unsorted.end(), arcs.begin(), arcs.end());
}

size_t Partition::finish() {
    starts.assign(size_t{label_starts.back()} + 1, 0);
    for (const Arc& arc : unsorted) ++starts[slot(arc.source)];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    ends.resize(unsorted.size());
    for (const Arc& arc : unsorted) ends[--starts[slot(arc.source)]] = End{arc.kind} << 32 | arc.target;
    unsorted = std::vector<Arc>();

    size_t kept = 0;
    for (size_t slot = 0; slot + 1 < starts.size(); ++slot) {
        const std::span<End> own(ends.data() + starts[slot], ends.data() + starts[slot + 1]);
        std::ranges::sort(own);
        starts[slot] = kept;
        for (const End end : own)
            if (kept == starts[slot] || ends[kept - 1] != end) ends[kept++] = end;
    }
    return starts.back() = kept;
}

std::span<const Partition::End> Partition::row(Vertex source, Kind kind, Vertex begin, Vertex end) const {
    const auto all = ends_of(slot(source));
    const auto first = std::ranges::lower_bound(all, End{kind} << 32 | begin);
    return {first, std::lower_bound(first, all.end(), End{kind} << 32 | end)};
}

std::vector<std::tuple<Label, Label, Kind, uint32_t>> Partition::relations() const {
    std::vector<std::tuple<Label, Label, Kind, uint32_t>> found;
    for (Label label = 0; label + 1 < label_starts.size(); ++label) {
        std::unordered_map<uint64_t, uint32_t> sources;
        for (uint32_t source = label_starts[label]; source < label_starts[label + 1]; ++source) {
            End next_relation = 0;
            for (const End end : ends_of(source)) {
                if (end < next_relation) continue;
                const Label target =
                    std::ranges::upper_bound(label_starts, slot(Vertex(end))) - label_starts.begin() - 1;
                ++sources[end >> 32 << 32 | target];
                next_relation = end >> 32 << 32 | first_vertex(target + 1);
            }
        }
        for (const auto& [key, total] : sources)
            found.emplace_back(label, Label(key), Kind(key >> 32), total);
    }
    return found;
}

void Partition::list_neighbours(uint32_t slot, Label label, std::vector<Vertex>& found) const {
    found.clear();
    for (const End end : ends_of(slot))
        if (Vertex(end) >= first_vertex(label) && Vertex(end) < first_vertex(label + 1))
            found.push_back(Vertex(end));
    std::ranges::sort(found);
    found.erase(std::unique(found.begin(), found.end()), found.end());
}

std::vector<uint32_t> Partition::degrees(Label label, Label other) const {
    std::vector<uint32_t> found(slots(label));
    std::vector<Vertex> neighbours;
    for (uint32_t at = 0; at < found.size(); ++at) {
        list_neighbours(label_starts[label] + at, other, neighbours);
        found[at] = neighbours.size();
    }
    return found;
}

void Partition::weigh(Label label, Label other, const std::vector<std::span<const uint32_t>>& degrees) {
    constexpr Weight one = Weight{1} << weight_bits;
    std::vector<Weight> sums(slots(label));
    std::vector<Vertex> givers;
    for (uint32_t at = 0; at < sums.size(); ++at) {
        list_neighbours(label_starts[label] + at, other, givers);
        for (const Vertex giver : givers) {
            const Weight takers = degrees[owner(giver)][slot(giver) - label_starts[other]];
            sums[at] = std::min(one, sums[at] + (one + takers - 1) / takers);
        }
    }
    weights[{label, other}] = std::move(sums);
}

}  // namespace asyncfsm
