// Finds embeddings by shipping them: a partial embedding grows wherever it is, until its next edge
// starts at another partition's vertex. This is pegi's embedding discovery (section 4.2).
//
// A message is pegi's embedding tree (section 4.2.1) in depth-first order: each embedding is a header,
// then only the vertices that it does not share with the one before. Unlike the paper, not all
// embeddings are listed. Each carries a quota, which its extensions divide, and where it has more
// extensions than that, as at a hub, its root is postponed.
#pragma once

#include "partition/wave_candidate.hpp"

namespace asyncfsm {

class Shipping {
public:
    static constexpr uint32_t most_quota = 1023;

    Shipping(const WaveCandidate& candidate, int root);

    void start(std::span<const Vertex> roots, uint32_t quota);
    void receive(Received message);

    std::vector<Message> outbox;  // by partition

private:
    // One pattern edge. Vertices are named by their places in `order`.
    struct Hop {
        int from, to;
        Kind kind;
        int placed;  // how many vertices have images before it; `to` is the next, or one of those
    };

    bool advance(size_t hop, uint32_t quota);
    void send(uint32_t partition, size_t hop, uint32_t quota);

    const WaveCandidate& candidate;
    std::vector<int> order;
    std::vector<Hop> hops;
    PerVertex<Vertex> images;
    std::vector<Vertex> options;
    std::vector<std::vector<Vertex>> last_sent;
};

}  // namespace asyncfsm
