// The order in which a search matches a pattern's vertices, starting from a given root.
#pragma once

#include "domains/candidate.hpp"

namespace asyncfsm {

// A tie to a vertex that is matched earlier.
struct Anchor {
    int vertex;
    const Link* link;  // from the anchor's image
};

struct Step {
    int vertex;
    const Word* domain;
    std::span<const Anchor> anchors, absent;
    int after_twin;    // its image must exceed this vertex's, or -1
    VertexSet causes;  // the vertices whose images decide what this step can try
};

// Where a search may put each vertex, and how many choices that is.
struct Scope {
    PerVertex<const Word*> domains;
    PerVertex<uint32_t> sizes;
};

struct Plan {
    int size = 0;
    int first_leaf = 0;  // steps from here on are leaves, which are matched together
    PerVertex<Step> steps;
    std::vector<Anchor> anchors;

    // With `shortcuts`, the plan finds some embedding if there is one; without, it finds them all.
    void make(const Candidate& candidate, const Scope& scope, int root, bool shortcuts = true);
};

}  // namespace asyncfsm
