#include "domains/nogoods.hpp"

namespace asyncfsm {
namespace {

constexpr size_t table_size = 1 << 18;

}  // namespace

void Nogoods::begin(const MatchingOrder& order, const Pattern& pattern) {
    stamp += most_vertices;
    // In places of another length, an old image could pass for a stamp.
    if (size != order.size || !stamp) table.assign(table_size, 0), stamp = most_vertices;
    size = order.size;
    labels = pattern.labels;
    VertexSet before = first_vertices(size), causes = 0;
    for (int depth = size; depth--;) {
        causes |= order.steps[depth].causes;
        placed[depth] = before &= ~only(order.steps[depth].vertex);
        frontiers[depth] = before & causes;
    }
}

uint32_t* Nogoods::place_of(int depth, const PerVertex<Vertex>& image) {
    uint64_t hash = 0;
    for (int vertex : members{placed[depth]}) {
        const uint64_t role = frontiers[depth] & only(vertex) ? ~Label(vertex) : labels[vertex];
        hash += mix((role << 32 | image[vertex]) + 1);
    }
    const size_t length = size + 2;
    return &table[((hash >> 32) * (table_size / length) >> 32) * length];
}

void Nogoods::learn(uint32_t* place, int depth, VertexSet blamed, const PerVertex<Vertex>& image) const {
    place[0] = stamp + depth;
    place[1] = blamed;
    for (int vertex : members{blamed}) place[2 + vertex] = image[vertex];
}

}  // namespace asyncfsm
