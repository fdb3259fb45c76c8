#include "counting/program.hpp"

namespace asyncfsm::counting {
namespace {

constexpr size_t most_merged_ratio = 16;

List within(List list, Vertex low, Vertex high) {
    list = list.subspan(rank_in(list, low));
    return list.first(rank_in(list, high));
}

Vertex* reserve(std::vector<Vertex>& room, size_t size) {
    if (room.size() < size) room = std::vector<Vertex>(size);
    return room.data();
}

}  // namespace

List Scopes::compute(const Node& node, std::vector<Vertex>& room) {
    if (node.op == Op::range) return graph.all_vertices.subspan(node.first, node.second - node.first);
    if (node.op == Op::only) return graph.all_vertices.subspan(vertex(node.first), 1);
    const List list = set(node.first);
    if (list.empty()) return list;
    switch (node.op) {
        case Op::within:
            return within(list, node.second, node.third);
        case Op::below:
            return list.first(rank_in(list, vertex(node.second)));
        case Op::above:
            return list.subspan(rank_in(list, vertex(node.second) + 1));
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
        case Op::intersect: {
            const List other = set(node.second);
            if (other.data() == list.data() && other.size() == list.size()) return list;
            const size_t shorter = std::min(list.size(), other.size());
            Vertex* into = reserve(room, shorter);
            work_left -= shorter;
            const bool lopsided = list.size() + other.size() > most_merged_ratio * shorter;
            return {into, (lopsided ? sets.intersect_lists : sets.merge_lists)(
                              list.data(), list.size(), other.data(), other.size(), into)};
        }
        default: {
            List other = set(node.second);
            Vertex* into = reserve(room, list.size());
            size_t kept = 0;
            for (const Vertex member : list) {
                other = other.subspan(rank_in(other, member));
                into[kept] = member;
                kept += other.empty() || other[0] != member;
            }
            work_left -= list.size();
            return {into, kept};
        }
    }
}

}  // namespace asyncfsm::counting
