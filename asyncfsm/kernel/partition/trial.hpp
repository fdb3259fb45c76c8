// A candidate pattern, as one partition sees it.
//
// The domains of a whole batch of candidates lie side by side in bit matrices that have a row for
// each partition. A partition decides its own row, and hears of the others' between supersteps.
#pragma once

#include "domains/candidate.hpp"
#include "partition/partition.hpp"

namespace asyncfsm {

using Message = std::vector<uint32_t>;
using Received = std::span<const uint32_t>;

struct Boards {
    size_t width;     // of a row, in words
    Word* possible;   // not refuted
    Word* confirmed;  // by an embedding
    Word* cut;        // roots whose search was cut short, so that failing refutes nothing
    Word* picked;     // one row: the own roots that this wave of searches has taken up
};

class Trial {
public:
    // A pattern edge as seen from one of its ends.
    struct Side {
        int other;
        Kind kind;
        size_t edge;
    };

    // `offsets` says at which word of a row each pattern vertex's domain starts.
    Trial(const Partition& partition, Boards boards, Pattern pattern, const std::vector<int>& orbits,
          const std::vector<size_t>& offsets);

    bool has(const Word* board, int vertex, Vertex image) const {
        const size_t at = bit(vertex, image);
        return board[at / 64] >> at % 64 & 1;
    }
    void set(Word* board, int vertex, Vertex image) const {
        const size_t at = bit(vertex, image);
        board[at / 64] |= Word{1} << at % 64;
    }
    bool is_leaf(int vertex) const { return sides[vertex].size() == 1; }
    // Every vertex, by its distance from `root`.
    std::vector<int> order_from(int root, PerVertex<int>& distances) const;

    // Refutes own vertices that lack enough distinct neighbours in the other domains.
    void narrow();
    // The size of the own part of a domain, possible and confirmed, and then its Fraction-Score.
    std::pair<size_t, size_t> count(int vertex) const;
    std::pair<Tally, Tally> weigh(int vertex) const;
    // Takes up to `most` own vertices that are undecided and not in `tried`.
    std::vector<Vertex> pick(int vertex, const Word* tried, size_t most);

    const Partition& partition;
    const Boards boards;
    const Pattern pattern;
    PerVertex<uint8_t> orbit;
    PerVertex<std::vector<Side>> sides;

private:
    size_t bit(int vertex, Vertex image) const {
        const size_t word = partition.owner(image) * boards.width + offset[vertex];
        return word * 64 + partition.slot(image) - partition.label_starts[pattern.labels[vertex]];
    }
    Word* own_part(Word* board, int vertex) const {
        return board + partition.number * boards.width + offset[vertex];
    }
    size_t words(int vertex) const { return partition.slots(pattern.labels[vertex]) / 64; }
    Vertex own_vertex(int vertex, uint32_t at) const {
        return partition.own_vertex(partition.label_starts[pattern.labels[vertex]] + at);
    }
    bool has_room(Vertex image, std::span<const Side> alike) const;

    PerVertex<size_t> offset;
};

}  // namespace asyncfsm
