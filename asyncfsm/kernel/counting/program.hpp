// A program of nodes (DecoMine's intermediate representation, section 7.1) and its vertex sets.
//
// A node's scope is the innermost variable that it depends on. Binding a variable gives it a fresh
// stamp, and a node is computed at most once per stamp of its scope, when first needed. That hoists
// invariant work out of loops, and skips it where the loops are empty.
#pragma once

#include "counting/intersections.hpp"

namespace asyncfsm::counting {

using Id = uint32_t;  // a node's position in its program

// operations/count/program.py says what each one does with its fields.
// clang-format off
enum class Op : uint32_t {
    variable,
    range, only, neighbours, within, below, above, same, different, intersect, subtract, common, root_common, edge_sets,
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

    Scopes(const Views& graph, Program program);

    void bind(Id variable, Vertex vertex) { bindings[variable] = {++last_stamp, vertex}; }
    void unbind(Id variable) { bindings[variable] = {++last_stamp, ~uint64_t{0}}; }
    Vertex vertex(Id variable) const { return bindings[variable].vertex; }
    uint64_t stamp(const Node& node) const { return bindings[node.scope].stamp; }

    [[gnu::always_inline]] List set(Id id) {
        const Node& node = nodes[id];
        Set& known = sets_[id];
        if (known.stamp != stamp(node)) {
            known.list = (this->*known.compute)(node, known);
            known.stamp = stamp(node);
        }
        return known.list;
    }

    // Visits a set's members in some order, and returns how many there are. A bound is tested on
    // the way, since searching a short list for it would take longer than the visits.
    template <class Visit>
    [[gnu::always_inline]] size_t for_each(Id id, Visit visit) {
        const Node& node = nodes[id];
        if (node.op != Op::below && node.op != Op::above) {
            const List list = set(id);
#pragma GCC unroll 2
            for (const Vertex member : list) visit(member);
            return list.size();
        }
        const List list = set(node.first);
        const Vertex bound = vertex(node.second), *const begin = list.data(),
                     *const end = begin + list.size();
        const Vertex* at = node.op == Op::above ? end : begin;
        if (node.op == Op::above) {
            for (; at != begin && at[-1] > bound; --at) visit(at[-1]);
            return end - at;
        }
        for (; at != end && *at < bound; ++at) visit(*at);
        return at - begin;
    }

    // Whether a loop takes this member of its set.
    bool admits(const Node& loop, Vertex member) const {
        if (loop.third && graph.views[0].degree(member) < loop.third) return false;
        for (const Id other : loop.others)
            if (vertex(other) == member) return false;
        return true;
    }

    void forget_sets() {
        for (Set& known : sets_) known.stamp = known.marked = 0;
    }

private:
    struct Set {
        uint64_t stamp = 0;
        List list;
        List (Scopes::*compute)(const Node&, Set&);
        size_t rank = 0;  // of the last bound that cut it
        std::vector<Vertex> room;
        uint64_t marked = 0;  // the stamp for which `marks` holds the set
        Marks marks;
        ArcsAhead ahead;
        EdgeSets of_edges;
    };
    std::vector<Set> sets_;

    List neighbours(const Node& node, Set&);
    List bounded(const Node& node, Set& known);
    List intersect(const Node& node, Set& known);
    List common(const Node& node, Set& known);
    List root_common(const Node& node, Set& known);
    List find_common(const Node& node, Set& known, size_t arc);
    List rarer_operation(const Node& node, Set& known);
};

// Summed over all edges: about how many neighbours the ends share, and the lower of their degrees.
std::pair<double, double> estimate_common_neighbours(const Views& graph, size_t samples);

// About how many iterations the innermost of a chain of loops has.
double estimate_iterations(Scopes& scopes, size_t samples);

}  // namespace asyncfsm::counting
