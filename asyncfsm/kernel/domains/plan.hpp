// The order in which a search matches a pattern's vertices, starting from a given root.
#pragma once

#include "domains/candidate.hpp"

namespace asyncfsm {

// A tie to a vertex that is matched earlier.
struct Anchor {
    int vertex;
    const Link* link;  // from the anchor's image
    const Link* back;

    // Looks in the shorter of the two rows. Hubs have low numbers, so they come early in it.
    bool joins(Vertex image, Vertex other) const {
        if (link->has_matrix()) return has_bit(link->row_bits(image), other);
        auto row = back->row(other);
        if (const auto own = link->row(image); own.size() < row.size()) row = own, image = other;
        const Vertex *at = row.data(), *const end = at + row.size();
        if (row.size() > 8) at = sets.seek(at, end, image);
        while (at != end && *at < image) ++at;
        return at != end && *at == image;
    }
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
