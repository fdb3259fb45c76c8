// The dead ends of one long search, so that it does not enter them again by another way.
//
// A long path or cycle can wind through a small dense part of the graph in factorially many ways, but
// these use only exponentially many sets of vertices. What the rest of a search can do depends on the
// images that later steps start from (the frontier), and on which other vertices are taken, but not on
// who took them. A nogood records just that much of the vertices that were to blame for a failure.
#pragma once

#include "domains/matching_order.hpp"

namespace asyncfsm {

class Nogoods {
public:
    // Forgets all, for a search in this order.
    void begin(const MatchingOrder& order, const Pattern& pattern);

    // Where a nogood would be for the images before `depth`. A new one replaces the one that is there.
    uint32_t* place_of(int depth, const PerVertex<Vertex>& image);

    void learn(uint32_t* place, int depth, VertexSet blamed, const PerVertex<Vertex>& image) const;

    // The vertices to blame now, or none if the nogood does not apply. `holder(vertex, taken)` is the
    // set of the one pattern vertex that has taken a graph vertex of `vertex`'s label, if any.
    template <class Holder>
    VertexSet recall(const uint32_t* place, int depth, const PerVertex<Vertex>& image, Holder holder) const {
        if (place[0] != stamp + depth) return 0;
        const Vertex* const then = place + 2;
        for (int vertex : members{place[1] & frontiers[depth]})
            if (then[vertex] != image[vertex]) return 0;
        VertexSet blamed = place[1] & frontiers[depth];
        for (int vertex : members{place[1] & ~frontiers[depth]}) {
            const VertexSet now = holder(vertex, then[vertex]);
            if (!now) return 0;
            blamed |= now;
        }
        return blamed;
    }

private:
    // A place is the search's stamp plus the depth, the blamed vertices, and an image for each vertex.
    std::vector<uint32_t> table;
    uint32_t stamp = 0;
    int size = 0;
    PerVertex<VertexSet> placed, frontiers;  // by depth
    PerVertex<Label> labels;
};

}  // namespace asyncfsm
