// Lists a pattern's embeddings in a fixed order, a time slice at a time.
//
// The domains are exact by now, so every first step leads somewhere. Each step tries its options in
// rising order, which makes the images chosen so far all that it takes to go on, on any worker.
#pragma once

#include <optional>

#include "domains/checker.hpp"

namespace asyncfsm {

// The images of the order's first steps, the last being the least that its step may still try.
// It starts as {0}, and is empty at the end.
using Cursor = std::vector<Vertex>;

class Embeddings {
public:
    Embeddings(const Graph& graph, Pattern pattern, std::vector<Edge> absent,
               const std::vector<std::vector<Vertex>>& domains, size_t allowance);

    // For each pattern vertex, its image in up to `most` more embeddings.
    std::vector<std::vector<Vertex>> take(Cursor& cursor, size_t most, double seconds);

private:
    std::optional<Vertex> next_option(const Cursor& cursor);

    Indexes indexes_;
    Candidate candidate_;
    MatchingOrder order_;
    PerVertex<Vertex> image_{};
    Work work_ = 0;
};

}  // namespace asyncfsm
