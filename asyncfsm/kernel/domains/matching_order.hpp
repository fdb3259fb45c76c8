// The order in which a search matches a pattern's vertices, starting from a given root.
#pragma once

#include "domains/candidate.hpp"

namespace asyncfsm {

// An edge to a vertex that is matched earlier, whose image anchors this one's.
struct Anchor {
    int vertex;
    const RelationIndex* forward;  // from the anchor's image
    const RelationIndex* back;

    // Looks in the shorter of the two rows. Hubs have low numbers, so they come early in it.
    bool joins(Vertex image, Vertex other) const {
        if (forward->has_matrix()) return has_bit(forward->row_bits(image), other);
        auto row = back->row(other);
        if (const auto own = forward->row(image); own.size() < row.size()) row = own, image = other;
        const Vertex *at = row.data(), *const end = at + row.size();
        if (row.size() > 8) at = sets.seek(at, end, image);
        while (at != end && *at < image) ++at;
        return at != end && *at == image;
    }
};

struct Step {
    int vertex;
    const Word* domain;
    std::span<const Anchor> anchors, absent;  // the first of each is the one that was matched earliest
    int after_twin;                           // its image must exceed this vertex's, or -1
    VertexSet causes;                         // the vertices whose images decide what this step can try
};

// Where a search may put each vertex, and how many choices that is.
struct Scope {
    PerVertex<const Word*> domains;
    PerVertex<uint32_t> sizes;

    // Every vertex that the candidate's columns have not refuted.
    static Scope whole(const Candidate& candidate);
};

struct MatchingOrder {
    int size = 0;        // zero until it is made
    int first_leaf = 0;  // steps from here on are leaves, which are matched together
    PerVertex<Step> steps;
    std::vector<Anchor> anchors;

    // With `shortcuts`, a search in this order finds some embedding if there is one. Without, it finds all.
    // That order must never change, since checkpoints hold places in it (matching/embeddings.hpp).
    void make(const Candidate& candidate, const Scope& scope, int root, bool shortcuts = true);
};

}  // namespace asyncfsm
