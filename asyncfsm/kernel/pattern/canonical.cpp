// Canonical labelling by refinement and individualisation, as in nauty.
//
// A colouring gives each vertex the position where its cell starts. Refinement splits cells by a
// hash of the neighbours' colours; a collision only leaves more to the search. Every colouring with
// one vertex a cell is a numbering, and the least edge list among them is the form. Two numberings
// with the same list reveal an automorphism, which prunes the rest of the search.
#include <algorithm>
#include <memory>
#include <numeric>

#include "pattern/pattern.hpp"

namespace asyncfsm {
namespace {

using Colouring = PerVertex<uint8_t>;

struct Orbits {
    Colouring parent;
    Orbits() { std::iota(parent.begin(), parent.end(), 0); }
    int find(int vertex) const {
        while (parent[vertex] != vertex) vertex = parent[vertex];
        return vertex;
    }
    void join(int one, int other) {
        one = find(one), other = find(other);
        parent[std::max(one, other)] = std::min(one, other);
    }
};

class Labeller {
public:
    void run(const Pattern& input, CanonicalForm& form) {
        pattern = &input;
        size = input.size;
        automorphisms.clear();
        has_leaf = false;
        rank_edge_labels();
        Colouring colours{};
        for (int vertex = 0; vertex < size; ++vertex)
            for (int other = 0; other < size; ++other)
                colours[vertex] += input.labels[other] < input.labels[vertex];
        search(colours, 0);
        write(form);
    }

private:
    struct Leaf {
        Colouring position, path;
        std::vector<uint64_t> edges;
    };

    const Pattern* pattern = nullptr;
    int size = 0;
    bool has_leaf = false;
    Leaf first, best, current;
    std::vector<uint64_t> edge_ranks;
    std::vector<Colouring> automorphisms;

    void rank_edge_labels() {
        edge_ranks.clear();
        for (const Edge& edge : pattern->edges) {
            uint64_t rank = 1;
            for (const Edge& other : pattern->edges) rank += other.label < edge.label;
            edge_ranks.push_back(rank << 8);
        }
    }

    // Returns the first cell that still has several vertices, or the empty set.
    VertexSet refine(Colouring& colours) const {
        for (;;) {
            PerVertex<uint64_t> hashes;
            PerVertex<VertexSet> cells;
            std::fill_n(hashes.begin(), size, 0);
            std::fill_n(cells.begin(), size, 0);
            VertexSet shared = 0;
            for (int vertex = 0; vertex < size; ++vertex) {
                if (cells[colours[vertex]]) shared |= only(colours[vertex]);
                cells[colours[vertex]] |= only(vertex);
            }
            if (!shared) return 0;
            const uint64_t incoming = pattern->directed ? 64 : 0;
            for (size_t i = 0; i < edge_ranks.size(); ++i) {
                const Edge& edge = pattern->edges[i];
                hashes[edge.from] += mix(edge_ranks[i] + colours[edge.to]);
                hashes[edge.to] += mix(edge_ranks[i] + colours[edge.from] + incoming);
            }
            bool split = false;
            for (int cell : members{shared})
                for (int vertex : members{cells[cell]}) {
                    for (int other : members{cells[cell]}) colours[vertex] += hashes[other] < hashes[vertex];
                    split |= colours[vertex] != cell;
                }
            if (!split) return cells[std::countr_zero(shared)];
        }
    }

    // Returns the depth to backtrack to.
    int search(Colouring colours, int depth) {
        const VertexSet cell = refine(colours);
        if (!cell) return visit_leaf(colours, depth);
        VertexSet tried = 0;
        for (int vertex : members{cell}) {
            if (tried && mirrors_one_of(tried, vertex, depth)) continue;
            tried |= only(vertex);
            current.path[depth] = vertex;
            Colouring narrower = colours;
            for (int other : members{cell & ~only(vertex)}) ++narrower[other];
            if (const int resume = search(narrower, depth + 1); resume < depth) return resume;
        }
        return depth;
    }

    // Whether known automorphisms that fix the path so far map `vertex` to one already tried.
    bool mirrors_one_of(VertexSet tried, int vertex, int depth) const {
        Orbits orbits;
        for (const Colouring& image : automorphisms) {
            const auto stays = [&](int fixed) { return image[fixed] == fixed; };
            if (!std::all_of(current.path.begin(), current.path.begin() + depth, stays)) continue;
            for (int moved = 0; moved < size; ++moved) orbits.join(moved, image[moved]);
        }
        for (int other : members{tried})
            if (orbits.find(other) == orbits.find(vertex)) return true;
        return false;
    }

    int visit_leaf(const Colouring& position, int depth) {
        current.position = position;
        current.edges.clear();
        for (const Edge& edge : pattern->edges) {
            uint64_t from = position[edge.from], to = position[edge.to];
            if (!pattern->directed && from > to) std::swap(from, to);
            current.edges.push_back(from << 40 | to << 32 | edge.label);
        }
        std::sort(current.edges.begin(), current.edges.end());
        if (!has_leaf) {
            has_leaf = true;
            best = current;
            if (depth > 0) first = current;
            return depth;
        }
        for (const Leaf* known : {&first, &best})
            if (known->edges == current.edges) return note_automorphism(*known);
        if (current.edges < best.edges) best = current;
        return depth;
    }

    // Returns the depth where the two paths fork: below it, the search would repeat known leaves.
    int note_automorphism(const Leaf& known) {
        Colouring vertex_at{}, image{};
        for (int vertex = 0; vertex < size; ++vertex) vertex_at[known.position[vertex]] = vertex;
        for (int vertex = 0; vertex < size; ++vertex) image[vertex] = vertex_at[current.position[vertex]];
        automorphisms.push_back(image);
        return std::ranges::mismatch(known.path, current.path).in1 - known.path.begin();
    }

    void write(CanonicalForm& form) const {
        form.position = best.position;
        form.pattern.directed = pattern->directed;
        form.pattern.size = size;
        for (int vertex = 0; vertex < size; ++vertex)
            form.pattern.labels[best.position[vertex]] = pattern->labels[vertex];
        form.pattern.edges.clear();
        for (uint64_t edge : best.edges)
            form.pattern.edges.push_back({uint16_t(edge >> 40), uint16_t(edge >> 32 & 255), uint32_t(edge)});
        Orbits orbits;
        for (const Colouring& image : automorphisms)
            for (int vertex = 0; vertex < size; ++vertex)
                orbits.join(best.position[vertex], best.position[image[vertex]]);
        for (int vertex = 0; vertex < size; ++vertex) form.orbit[vertex] = orbits.find(vertex);
    }
};

}  // namespace

void canonicalize(const Pattern& pattern, CanonicalForm& form) {
    // Behind a pointer, or every member would be looked up anew in the thread's storage.
    thread_local const auto labeller = std::make_unique<Labeller>();
    labeller->run(pattern, form);
}

}  // namespace asyncfsm
