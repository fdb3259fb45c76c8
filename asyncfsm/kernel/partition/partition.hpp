// One partition of a graph: the arcs that leave its own vertices.
//
// Every partition gives each label the same run of slots, a whole number of words long. A vertex is
// its slot followed by its partition's number, so anyone can tell its owner and its bit in a domain.
#pragma once

#include <map>

#include "domains/links.hpp"

namespace asyncfsm {

class Partition {
public:
    struct Arc {
        Vertex source;
        Kind kind;
        Vertex target;
    };
    // An arc without its source: the kind in the upper half, so that `Vertex(end)` is the target.
    using End = uint64_t;

    Partition(uint32_t number, uint32_t count, bool directed, std::vector<uint32_t> label_starts,
              size_t arc_count);

    void add(std::span<const Arc> arcs);
    // Sorts the arcs and collapses repeats. Returns how many are left.
    size_t finish();

    uint32_t owner(Vertex vertex) const { return vertex & ((1u << shift) - 1); }
    uint32_t slot(Vertex vertex) const { return vertex >> shift; }
    Vertex own_vertex(uint32_t slot) const { return slot << shift | number; }
    Vertex first_vertex(Label label) const { return label_starts[label] << shift; }
    uint32_t slots(Label label) const { return label_starts[label + 1] - label_starts[label]; }
    Kind reverse(Kind kind) const { return directed ? kind ^ 1 : kind; }

    // The arcs of one kind from an own vertex to the vertices in [begin, end).
    std::span<const End> row(Vertex source, Kind kind, Vertex begin, Vertex end) const;
    std::span<const End> row(Vertex source, Kind kind, Label label) const {
        return row(source, kind, first_vertex(label), first_vertex(label + 1));
    }

    // For each (source label, target label, kind), how many own vertices have such an arc.
    std::vector<std::tuple<Label, Label, Kind, uint32_t>> relations() const;

    // For each own slot of `label`, its distinct neighbours of label `other`.
    std::vector<uint32_t> degrees(Label label, Label other) const;
    // Fraction-Score weights, as in Links::weights, from each partition's `degrees(other, label)`.
    void weigh(Label label, Label other, const std::vector<std::span<const uint32_t>>& degrees);

    const uint32_t number, count, shift;
    const bool directed;
    const std::vector<uint32_t> label_starts;
    std::map<std::pair<Label, Label>, std::vector<Weight>> weights;

private:
    std::span<const End> ends_of(uint32_t slot) const {
        return {ends.data() + starts[slot], ends.data() + starts[slot + 1]};
    }
    void list_neighbours(uint32_t slot, Label label, std::vector<Vertex>& found) const;

    std::vector<Arc> unsorted;
    std::vector<size_t> starts;
    std::vector<End> ends;
};

}  // namespace asyncfsm
