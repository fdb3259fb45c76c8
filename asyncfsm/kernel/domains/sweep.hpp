// Looks for embeddings from many roots at once, and proves most of a domain that way.
//
// Nearly every root has an embedding among the first few neighbours that a search tries, so a lone
// search spends its time on mispredicted branches and cache misses. A sweep gives each root a lane and
// takes one step of the matching order in all lanes together, in loops with no branch on the data.
// It backs up only a few times. The roots that it leaves undecided get a full search.
#pragma once

#include "domains/search.hpp"

namespace asyncfsm {

class Sweep {
public:
    static constexpr size_t most_lanes = 256;

    // Confirms the embeddings that it finds, and refutes the roots that cannot take their first step.
    // `order` starts at the roots' column.
    void run(Candidate& candidate, const MatchingOrder& order, const Witnesses& witnesses,
             std::span<const Vertex> roots);

    // The embeddings that the last run found.
    size_t found() const { return waiting[order->size].size; }
    void copy_embedding(size_t number, PerVertex<Vertex>& image) const {
        const Lane lane = waiting[order->size].lanes[number];
        for (int vertex = 0; vertex < order->size; ++vertex) image[vertex] = images[vertex][lane];
    }

    Work work = 0;

private:
    using Lane = uint16_t;
    template <class Value>
    using PerLane = std::array<Value, most_lanes + 8>;  // Loops run a little past the end.
    struct Lanes {
        PerLane<Lane> lanes;
        size_t size = 0;
        std::span<const Lane> all() const { return {lanes.data(), size}; }
    };
    struct Row {
        const Vertex *at, *end;
    };

    static void run_lanes(Sweep* sweep);
    void borrow_witnesses();
    bool descend(bool is_first);
    void open_rows(int depth);
    void take_step(int depth);
    template <class Try>
    void try_options(int depth, int rounds, Try try_next, std::span<const Vertex* const> rivals = {});
    void confirm_found();

    Candidate* candidate = nullptr;
    const MatchingOrder* order = nullptr;
    const Witnesses* witnesses = nullptr;
    PerVertex<PerLane<Vertex>> images{};           // by pattern vertex
    PerVertex<PerLane<Row>> rows{};                // by depth: the options not yet tried
    PerVertex<PerLane<const Word*>> row_bits{};    // by depth: the same row, in a matrix
    std::array<Lanes, most_vertices + 1> waiting;  // by depth: the lanes that have just come there
    PerVertex<Lanes> trying;                       // by depth: the lanes whose row is open
    Lanes stuck;
    PerLane<uint32_t> fitting{};  // whether the lane's latest option fits
    size_t lane_count = 0;
};

}  // namespace asyncfsm
