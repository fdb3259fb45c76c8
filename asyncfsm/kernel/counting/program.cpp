#include "counting/program.hpp"

namespace asyncfsm::counting {
namespace {

// Past this ratio of two lists' lengths, it is quicker to seek each member of the shorter.
constexpr size_t most_scanned_ratio = 16;
constexpr size_t longest_merged = 24;

List within(List list, Vertex low, Vertex high) {
    list = list.subspan(rank_in(list, low));
    return list.first(rank_in(list, high));
}

Vertex* reserve(std::vector<Vertex>& room, size_t size) {
    if (room.size() < size) room = std::vector<Vertex>(size);
    return room.data();
}

}  // namespace

Scopes::Scopes(const Views& graph, Program program)
    : graph(graph), nodes(std::move(program)), bindings(nodes.size()), sets_(nodes.size()) {
    const size_t arcs = graph.views[0].starts[graph.all_vertices.size()];
    for (Id id = 0; id < nodes.size(); ++id) {
        const Op op = nodes[id].op;
        sets_[id].compute = op == Op::neighbours                 ? &Scopes::neighbours
                            : op == Op::below || op == Op::above ? &Scopes::bounded
                            : op == Op::intersect                ? &Scopes::intersect
                            : op == Op::common                   ? &Scopes::common
                            : op == Op::root_common              ? &Scopes::root_common
                                                                 : &Scopes::rarer_operation;
        if (op == Op::edge_sets)
            sets_[id].of_edges.allocate(graph.all_vertices.size(), arcs, nodes[id].third);
    }
}

List Scopes::neighbours(const Node& node, Set&) { return graph.views[node.second].row(vertex(node.first)); }

// The bound often runs through the same set, and is then found without a search.
List Scopes::bounded(const Node& node, Set& known) {
    const List list = set(node.first);
    const Vertex bound = vertex(node.second);
    size_t rank = known.rank + 1;
    if (rank >= list.size() || list[rank] != bound) rank = rank_in(list, bound);
    known.rank = rank;
    if (node.op == Op::below) return list.first(rank);
    return list.subspan(rank + (rank < list.size() && list[rank] == bound));
}

List Scopes::intersect(const Node& node, Set& known) {
    const List list = set(node.first);
    if (list.empty()) return list;
    Vertex last = list.back();
    if (node.op == Op::intersect && node.third) {
        if (vertex(node.third) <= list[0]) return {};
        last = std::min(last, vertex(node.third) - 1);
    }
    List other = set(node.second);
    if (other.empty() || other[0] > last) return {};
    if (other.size() > most_scanned_ratio && other[most_scanned_ratio] < list[0])
        other = other.subspan(rank_in(other, list[0]));
    const size_t shorter = std::min(list.size(), other.size());
    Vertex* into = reserve(known.room, shorter + 1);
    work_left -= shorter;

    // A set from an outer loop meets many others, so marking it pays, unless it is a few vectors long.
    const size_t most_scanned = most_scanned_ratio * list.size();
    const Node& outer = nodes[node.first];
    const bool is_worth_marking = outer.scope != node.scope && list.size() > longest_merged;
    if (is_worth_marking && (other.size() <= most_scanned || other[most_scanned] > last)) {
        Set& marked = sets_[node.first];
        if (marked.marked != stamp(outer)) marked.marks.assign(list, graph.all_vertices.size());
        marked.marked = stamp(outer);
        return {into, marked.marks.filter(other, last, into)};
    }
    if (last < list.back()) other = other.first(rank_in(other, last + 1));
    const bool lopsided = list.size() + other.size() > most_scanned_ratio * shorter;
    return {into, (lopsided ? sets.intersect_lists : sets.merge_lists)(list.data(), list.size(), other.data(),
                                                                       other.size(), into)};
}

List Scopes::common(const Node& node, Set& known) {
    const Vertex from = vertex(nodes[node.first].first), to = vertex(node.scope);
    const EdgeSets& kept = sets_[node.third].of_edges;
    if (!known.ahead.reach(from, to)) {
        const List loop = node.items.empty() ? List{&to, 1} : set(node.items[0]);
        const List rest = loop[0] == to ? loop : loop.subspan(rank_in(loop, to));
        kept.prefetch(known.ahead.find(graph.views[0], from, rest));
    }
    const size_t arc = known.ahead.arc();
    return kept.has(arc) ? kept[arc] : find_common(node, known, arc);
}

List Scopes::root_common(const Node& node, Set& known) {
    EdgeSets& kept = sets_[node.third].of_edges;
    const size_t arc =
        kept.arc_from_root(graph.views[0], vertex(nodes[node.first].first), vertex(node.scope));
    return kept.has(arc) ? kept[arc] : find_common(node, known, arc);
}

[[gnu::noinline]] List Scopes::find_common(const Node& node, Set& known, size_t arc) {
    const View& edges = graph.views[0];
    const Vertex from = vertex(nodes[node.first].first), to = vertex(node.scope);
    const List members = intersect(node, known);
    const bool is_symmetric = nodes[node.first].second == nodes[node.second].second;
    const size_t twin = is_symmetric ? edges.starts[to] + rank_in(edges.row(to), from) : arc;
    sets_[node.third].of_edges.keep(arc, twin, members);
    return members;
}

List Scopes::rarer_operation(const Node& node, Set& known) {
    std::vector<Vertex>& room = known.room;
    if (node.op == Op::range) return graph.all_vertices.subspan(node.first, node.second - node.first);
    if (node.op == Op::only) return graph.all_vertices.subspan(vertex(node.first), 1);
    const List list = set(node.first);
    if (list.empty()) return list;
    switch (node.op) {
        case Op::within:
            return within(list, node.second, node.third);
        case Op::same: {
            const auto [low, high] = graph.label_range(vertex(node.second));
            return within(list, low, high);
        }
        case Op::different: {
            const auto [low, high] = graph.label_range(vertex(node.second));
            Vertex* into = reserve(room, list.size());
            Vertex* rest = std::ranges::copy(list.first(rank_in(list, low)), into).out;
            work_left -= list.size();
            return {into, std::ranges::copy(list.subspan(rank_in(list, high)), rest).out};
        }
        default: {
            List other = set(node.second);
            Vertex* into = reserve(room, list.size());
            size_t kept = 0;
            for (const Vertex member : list) {
                other = {sets.seek(other.data(), other.data() + other.size(), member),
                         other.data() + other.size()};
                into[kept] = member;
                kept += other.empty() || other[0] != member;
            }
            work_left -= list.size();
            return {into, kept};
        }
    }
}

}  // namespace asyncfsm::counting
