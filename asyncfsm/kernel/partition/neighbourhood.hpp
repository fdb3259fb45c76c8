// Fetches the part of the graph that can hold the embeddings of some roots, a layer of the pattern
// at a time. The owners filter each row by the domains, and cut a leaf's row to the few vertices
// that are sure to be enough.
//
// A neighbourhood that is too large splits in two: by its roots, and then by the images of later
// vertices. So a search fits any memory, at worst as a slow depth-first search over the network.
#pragma once

#include <optional>

#include "domains/arc_consistency.hpp"
#include "partition/wave_candidate.hpp"

namespace asyncfsm {

class Neighbourhood {
public:
    struct Rows {
        int from;
        WaveCandidate::Side side;
        std::vector<std::pair<Vertex, Vertex>> arcs;
    };

    Neighbourhood(const WaveCandidate& candidate, int root, std::vector<Vertex> roots);

    // Forgets what was fetched. False if its roots have all been confirmed meanwhile.
    bool restart();
    // What to ask each partition for the next layer, such that all layers fit `most_words`.
    std::vector<Message> requests(size_t most_words) const;
    // Nothing if the answer would be longer than the request allows.
    static std::optional<Message> answer(const WaveCandidate& candidate, Received request);
    void absorb(const std::vector<Received>& answers);

    bool is_whole() const { return next_sides().empty(); }
    bool is_empty() const;
    // Keeps one half of what the last layer was too large for, and returns the other.
    Neighbourhood split();

    const WaveCandidate& candidate;
    std::vector<int> order;
    PerVertex<std::vector<Vertex>> images;  // sorted
    std::vector<Rows> rows;

private:
    std::vector<std::pair<int, WaveCandidate::Side>> next_sides() const;

    PerVertex<int> distances;
    Box box;
    int layer = 0;
};

}  // namespace asyncfsm
