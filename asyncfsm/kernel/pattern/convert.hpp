// Patterns as Python passes them: a list of label codes and a list of (from, to, label code).
#pragma once

#include <stdexcept>
#include <tuple>

#include "pattern/pattern.hpp"

namespace asyncfsm {

using EdgeTuples = std::vector<std::tuple<int, int, uint32_t>>;

inline Pattern to_pattern(const std::vector<uint32_t>& labels, const EdgeTuples& edges, bool directed) {
    if (labels.size() > most_vertices) throw std::invalid_argument("a pattern has at most 32 vertices");
    Pattern pattern{directed, int(labels.size()), {}, {}};
    std::copy(labels.begin(), labels.end(), pattern.labels.begin());
    for (const auto& [from, to, label] : edges) {
        if (from == to || from < 0 || to < 0 || from >= pattern.size || to >= pattern.size)
            throw std::invalid_argument("an edge must join two different vertices of the pattern");
        pattern.edges.push_back({uint16_t(from), uint16_t(to), label});
    }
    return pattern;
}

}  // namespace asyncfsm
