#include "matching/embeddings.hpp"

#include <numeric>

namespace asyncfsm {

Embeddings::Embeddings(const Graph& graph, Pattern pattern, std::vector<Edge> absent,
                       const std::vector<std::vector<Vertex>>& domains, size_t allowance)
    : indexes_(graph) {
    candidate_.pattern = std::move(pattern);
    candidate_.absent = std::move(absent);
    std::iota(candidate_.orbit.begin(), candidate_.orbit.end(), 0);
    candidate_.open_columns(graph);
    Scope scope{};
    int root = 0;
    for (int vertex = 0; vertex < candidate_.pattern.size; ++vertex) {
        Column& column = candidate_.columns[vertex];
        for (const Vertex member : domains.at(vertex)) set_bit(column.confirmed, member);
        scope.domains[vertex] = column.confirmed;
        scope.sizes[vertex] = domains[vertex].size();
        if (scope.sizes[vertex] < scope.sizes[root]) root = vertex;
    }
    indexes_.allowance = allowance;
    candidate_.index_edges(indexes_);
    order_.make(candidate_, scope, root, false);
}

std::vector<std::vector<Vertex>> Embeddings::take(Cursor& cursor, size_t most, double seconds) {
    if (cursor.size() > size_t(order_.size)) throw std::invalid_argument("a cursor of another pattern");
    std::vector<std::vector<Vertex>> found(order_.size);
    for (size_t depth = 0; depth < cursor.size(); ++depth) image_[order_.steps[depth].vertex] = cursor[depth];
    Deadline deadline(seconds);
    while (!cursor.empty() && found[0].size() < most) {
        if (const auto option = next_option(cursor); !option) {
            cursor.pop_back();
            if (!cursor.empty()) ++cursor.back();
        } else if (image_[order_.steps[cursor.size() - 1].vertex] = cursor.back() = *option;
                   cursor.size() < size_t(order_.size)) {
            cursor.push_back(0);
        } else {
            for (int vertex = 0; vertex < order_.size; ++vertex) found[vertex].push_back(image_[vertex]);
            ++cursor.back();
        }
        if (deadline.has_passed(work_ += 10)) break;
    }
    return found;
}

std::optional<Vertex> Embeddings::next_option(const Cursor& cursor) {
    const size_t depth = cursor.size() - 1;
    const Step& step = order_.steps[depth];
    const auto& labels = candidate_.pattern.labels;
    if (depth == 0) {
        for (Vertex option = cursor[0]; option < indexes_.graph.label_size(labels[step.vertex]); ++option)
            if (has_bit(step.domain, option)) return option;
        return {};
    }
    const auto row_of = [&](const Anchor& anchor) { return anchor.forward->row(image_[anchor.vertex]); };
    const Anchor& shortest = *std::ranges::min_element(
        step.anchors, {}, [&](const Anchor& anchor) { return row_of(anchor).size(); });
    const auto row = row_of(shortest);
    for (auto option = std::ranges::lower_bound(row, cursor.back()); option != row.end(); ++option, ++work_) {
        const auto is_joined = [&](const Anchor& anchor) {
            return &anchor == &shortest || std::ranges::binary_search(row_of(anchor), *option);
        };
        const auto has_taken_it = [&](const Step& earlier) {
            return image_[earlier.vertex] == *option && labels[earlier.vertex] == labels[step.vertex];
        };
        if (has_bit(step.domain, *option) && std::ranges::all_of(step.anchors, is_joined) &&
            std::ranges::none_of(step.absent, is_joined) &&
            std::ranges::none_of(std::span(order_.steps).first(depth), has_taken_it))
            return *option;
    }
    return {};
}

}  // namespace asyncfsm
