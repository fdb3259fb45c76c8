// A program of nodes (DecoMine's intermediate representation, section 7.1) and its vertex sets.
//
// A node's scope is the innermost variable that it depends on. Binding a variable gives it a fresh
// stamp, and a node is computed at most once per stamp of its scope, when first needed. That hoists
// invariant work out of loops, and skips it where the loops are empty.
#pragma once

#include "counting/views.hpp"
#include "sets/sets.hpp"

namespace asyncfsm::counting {

using Id = uint32_t;  // a node's position in its program

// operations/count/program.py says what each one does with its fields.
// clang-format off
enum class Op : uint32_t {
    variable,
    range, only, neighbours, within, below, above, same, different, intersect, subtract,
    constant, size, all, any, dot, total, table, lookup, cache, recall, output,
    loop, add, scatter, emit,
};
// clang-format on

struct Node {
    Op op;
    Id scope;
    uint32_t first, second, third;
    std::vector<Id> items, others;
};

using Program = std::vector<Node>;
constexpr Id top_loop = 1;  // It holds the whole program. Node 0 is a variable that is never bound.

struct Binding {
    uint64_t stamp = 1;
    uint64_t vertex = 0;
};

// The vertices that are bound now, and the sets that were computed for them.
class Scopes {
public:
    const Views& graph;
    const Program nodes;
    std::vector<Binding> bindings;
    uint64_t last_stamp = 1;
    int64_t work_left = 0;  // until the next look at the clock

    Scopes(const Views& graph, Program program)
        : graph(graph), nodes(std::move(program)), bindings(nodes.size()), sets_(nodes.size()) {}

    void bind(Id variable, Vertex vertex) { bindings[variable] = {++last_stamp, vertex}; }
    void unbind(Id variable) { bindings[variable] = {++last_stamp, ~uint64_t{0}}; }
    Vertex vertex(Id variable) const { return bindings[variable].vertex; }
    uint64_t stamp(const Node& node) const { return bindings[node.scope].stamp; }

    List set(Id id) {
        const Node& node = nodes[id];
        if (node.op == Op::neighbours) return graph.views[node.second].row(vertex(node.first));
        Set& known = sets_[id];
        if (known.stamp != stamp(node)) known.list = compute(node, known.room), known.stamp = stamp(node);
        return known.list;
    }

    // Whether a loop takes this member of its set.
    bool admits(const Node& loop, Vertex member) const {
        if (loop.third && graph.views[0].degree(member) < loop.third) return false;
        return std::ranges::none_of(loop.others, [&](Id other) { return vertex(other) == member; });
    }

    void forget_sets() {
        for (Set& known : sets_) known.stamp = 0;
    }

private:
    struct Set {
        uint64_t stamp = 0;
        List list;
        std::vector<Vertex> room;
    };
    std::vector<Set> sets_;

    List compute(const Node& node, std::vector<Vertex>& room);
};

inline size_t rank_in(List list, Vertex vertex) {
    return sets.seek(list.data(), list.data() + list.size(), vertex) - list.data();
}

inline bool contains(List list, Vertex vertex) {
    const size_t rank = rank_in(list, vertex);
    return rank < list.size() && list[rank] == vertex;
}

// About how many iterations the innermost of a chain of loops has.
double estimate_iterations(Scopes& scopes, size_t samples);

}  // namespace asyncfsm::counting
