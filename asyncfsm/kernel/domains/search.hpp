// Depth-first search for an embedding that maps the order's root to a given vertex.
//
// A failed branch returns the vertices whose images caused the failure, and the search jumps back
// to the latest of them. Leaves are assigned last, by bipartite matching.
#pragma once

#include <functional>

#include "domains/marked_row.hpp"
#include "domains/nogoods.hpp"
#include "domains/witnesses.hpp"

namespace asyncfsm {

enum class Outcome { found, refuted, undecided };

// Work is counted in steps of a few nanoseconds, not timed, so that it is repeatable.
using Work = uint64_t;
constexpr Work endless = Work{1} << 62;

class Search {
public:
    explicit Search(const Graph& graph) : graph(graph), owners(graph.vertex_count()) {}

    void prepare(const Candidate& candidate);
    // A search that `learns` keeps nogoods, which pays only if it is long.
    Outcome run(const MatchingOrder& order, Vertex root, Work budget, bool learns = false);

    // Confirms the vertices of the embedding just found. In the columns `wanted` it also confirms
    // stand-ins: vertices that could replace one image while the others stay.
    void confirm(Candidate& candidate, VertexSet wanted);

    // For embeddings that were found elsewhere, and put in `image`. Returns the vertices that were tried.
    VertexSet seek_stand_ins(Candidate& candidate, VertexSet vertices, Work search_cost);
    void grant_credit(Work search_cost, size_t searches);

    const Graph& graph;
    PerVertex<Vertex> image;
    Witnesses witnesses;  // of what was confirmed
    Work work = 0;
    size_t recalled = 0;               // how many nogoods cut the last search short
    std::function<bool()> wants_more;  // if set, asked at each embedding whether to go on

private:
    VertexSet extend(int depth);
    VertexSet extend_unless_known(int depth);
    VertexSet match_leaves();
    bool place_leaf(int depth, VertexSet& visited, VertexSet& conflict);
    template <class Visit>
    void for_each_option(std::span<const Anchor> anchors, const Word* domain, Vertex least, MarkedRow* marks,
                         Visit visit);
    uint32_t confirm_stand_ins(int vertex, Column& column, Signature taken);
    Signature signature() const;
    bool avoids(std::span<const Anchor> absent, Vertex vertex) const;

    const MatchingOrder* order = nullptr;
    const Pattern* pattern = nullptr;
    PerVertex<MarkedRow> marked_rows;  // by depth
    Nogoods nogoods;
    int first_learning = most_vertices;  // the depth from which on nogoods are kept
    Outcome outcome = Outcome::refuted;
    Work limit = 0, work_when_prepared = 0, stand_in_work = 0, embeddings = 0;
    PerVertex<int64_t> credits;
    std::vector<uint8_t> owners;  // per graph vertex, 1 + the depth that uses it, or 0
    PerVertex<uint8_t*> owner_of;
    std::vector<Anchor> all_anchors;
    PerVertex<std::span<const Anchor>> around, absent_around;
};

}  // namespace asyncfsm
