// A candidate as one partition sees it during a wave of searches.
//
// The columns of all the wave's candidates lie end to end in four bitsets, laid out as the
// coordinator's batch is. A root that no partition confirms or postpones is refuted.
#pragma once

#include "mining/entry.hpp"
#include "partition/partition.hpp"

namespace asyncfsm {

using Message = std::vector<uint32_t>;
using Received = std::span<const uint32_t>;

struct WaveBits {
    Word* possible;   // not refuted before this wave
    Word* roots;      // the vertices to search from
    Word* confirmed;  // by an embedding that this partition found
    Word* postponed;  // roots whose search was cut short, so that failing refutes nothing
};

class WaveCandidate {
public:
    // A pattern edge as seen from one of its ends.
    struct Side {
        int other;
        Kind kind;
        size_t edge;
    };

    // `bits` point at the candidate's first column.
    WaveCandidate(const Partition& partition, Key key, WaveBits bits);

    bool has(const Word* bitset, int vertex, Vertex image) const {
        return has_bit(bitset + offsets[vertex], image - ranges[vertex].begin);
    }
    void set(Word* bitset, int vertex, Vertex image) const {
        set_bit(bitset + offsets[vertex], image - ranges[vertex].begin);
    }
    bool is_leaf(int vertex) const { return sides[vertex].size() == 1; }
    // Every vertex, by its distance from `root`.
    std::vector<int> order_from(int root, PerVertex<int>& distances) const;

    // The next `most` own roots of a column that are not yet confirmed. Fewer means that it has no more.
    std::vector<Vertex> take_roots(int vertex, size_t most);
    // Postpones the own roots that have enough distinct neighbours in the other domains, which refutes the
    // rest.
    void narrow(int vertex);

    const Partition& partition;
    const WaveBits bits;
    Pattern pattern;
    PerVertex<uint8_t> orbit;
    PerVertex<Range> ranges;  // of the graph's vertices with each pattern vertex's label
    PerVertex<std::vector<Side>> sides;

private:
    bool has_neighbours(Vertex image, std::span<const Side> alike) const;

    PerVertex<size_t> offsets, words_taken{};
};

}  // namespace asyncfsm
