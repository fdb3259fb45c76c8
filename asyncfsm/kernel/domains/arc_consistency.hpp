// Arc consistency: narrows the domains for one hard search, until every choice left for a pattern
// vertex has a neighbour among the choices for each adjacent one.
//
// With the root fixed, this keeps each vertex within reach of the root's image along every path of
// the pattern, which is what a depth-first search cannot see when it must close a long cycle.
#pragma once

#include "domains/search.hpp"

namespace asyncfsm {

// A part of a search: each pattern vertex's image lies in a range. It does not depend on the
// matching order, so any worker can take it up or split it.
using Box = PerVertex<Range>;

class ArcConsistency {
public:
    // These return false when some vertex has nowhere to go.
    bool load(const Candidate& candidate, const Box& box);
    bool narrow(Work budget);
    // Keeps the long cycles through `root` within the blocks of its image, unless that costs too much.
    bool confine_cycles(int root, const Graph& graph, Work budget);

    bool is_stable() const { return !changed; }

    Scope scope;
    Work work = 0;
    bool is_cramped = false;  // whether `confine_cycles` left them few vertices to spare

private:
    Work push_cost(int from, const HalfEdge& edge) const;
    Work pull_cost(int from, const HalfEdge& edge) const;
    bool follow(int from, const HalfEdge& edge);
    bool reserve_image(int vertex);
    bool resize(int vertex, uint32_t size, VertexSet now_stale);

    const Candidate* candidate = nullptr;
    std::vector<Word> storage, reached;
    PerVertex<Word*> domains;
    VertexSet changed = 0;
    PerVertex<VertexSet> stale;  // the neighbours whose domains do not yet reflect a vertex's change
};

}  // namespace asyncfsm
