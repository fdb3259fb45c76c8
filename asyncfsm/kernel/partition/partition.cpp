#include "partition/partition.hpp"

#include <numeric>
#include <stdexcept>

namespace asyncfsm {

// Each vertex's arcs are filled in from the back, which leaves `starts` at their first.
Partition::Partition(uint32_t number, uint32_t count, bool directed, std::vector<uint32_t> label_starts,
                     std::span<const uint32_t> degrees)
    : number(number), count(count), directed(directed), label_starts(std::move(label_starts)) {
    starts.reserve(degrees.size() + 1);
    std::partial_sum(degrees.begin(), degrees.end(), std::back_inserter(starts));
    ends.resize(starts.empty() ? 0 : starts.back());
    starts.push_back(ends.size());
}

void Partition::add(std::span<const Arc> arcs) {
    for (const Arc& arc : arcs) {
        if (owner(arc.source) != number)
            throw std::invalid_argument("an arc was sent to the wrong partition");
        ends.at(--starts.at(arc.source / count)) = End{arc.kind} << 32 | arc.target;
    }
}

void Partition::finish() {
    for (size_t own = 0; own + 1 < starts.size(); ++own)
        std::sort(ends.begin() + starts[own], ends.begin() + starts[own + 1]);
}

std::span<const Partition::End> Partition::row(Vertex source, Kind kind, Range targets) const {
    const uint32_t own = source / count;
    const End* const last = ends.data() + starts[own + 1];
    const End* const first =
        std::lower_bound(ends.data() + starts[own], last, End{kind} << 32 | targets.begin);
    return {first, std::lower_bound(first, last, End{kind} << 32 | targets.end)};
}

}  // namespace asyncfsm
