// What is kept of the embeddings that confirmed a candidate's vertices: their witnesses.
//
// If a leaf hangs from a pattern vertex, each neighbour of that vertex's image can take the leaf's place,
// unless the witness uses it elsewhere. So all that is kept is a signature: a word with a bit for each
// vertex that the witness uses. Vertices share bits, which only makes a free one look taken.
#pragma once

#include "domains/candidate.hpp"

namespace asyncfsm {

using Signature = uint64_t;

class Witnesses {
public:
    // For one column. Of a long one it covers the first vertices, which are the hubs.
    struct Table {
        Signature* signatures;  // the one past the end takes what is not kept
        Vertex size, first_id;

        Signature bit(Vertex vertex) const { return Signature{1} << (first_id + vertex) % 64; }
        // Every vertex that gets confirmed must be kept too. Its own bit does not matter.
        void keep(Vertex vertex, Signature taken) const { signatures[std::min(vertex, size)] = taken; }
        // Whether the witness of a confirmed vertex is known to leave the vertices of `bits` free.
        bool spares(Vertex vertex, Signature bits) const {
            return (vertex < size) & !(signatures[std::min(vertex, size)] & bits);
        }
    };

    // Nothing is known of the vertices that are confirmed already.
    void begin(const Candidate& candidate, const Graph& graph);
    const Table& of(int vertex) const { return tables[vertex]; }

private:
    PerVertex<Table> tables;
    std::vector<Signature> storage;
};

}  // namespace asyncfsm
