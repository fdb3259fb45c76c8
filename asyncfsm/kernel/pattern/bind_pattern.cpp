#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "pattern/convert.hpp"
#include "pattern/paths.hpp"

namespace nb = nanobind;

namespace asyncfsm {
namespace {

using LabelledEdges = std::vector<std::tuple<int, int, nb::object>>;

nb::list path_steps(nb::sequence labels, const LabelledEdges& edges) {
    EdgeTuples ends;
    ends.reserve(edges.size());
    for (const auto& [from, to, label] : edges) ends.emplace_back(from, to, 0);
    nb::list steps;
    VertexSet named = 0;
    const auto add = [&](int way, nb::handle edge_label, int vertex) {
        steps.append(named & only(vertex) ? nb::make_tuple(way, edge_label, vertex)
                                          : nb::make_tuple(way, edge_label, vertex, labels[vertex]));
        named |= only(vertex);
    };
    cover_with_paths(
        to_pattern(std::vector<uint32_t>(nb::len(labels)), ends, false),
        [&](int vertex) { add(0, nb::none(), vertex); },
        [&](size_t edge, int vertex) {
            const auto& [from, to, label] = edges[edge];
            add(vertex == to ? 1 : -1, label, vertex);
        });
    return steps;
}

}  // namespace

void bind_pattern(nb::module_& module) {
    module.def("path_steps", path_steps);
    module.def(
        "canonical_order", [](const std::vector<uint32_t>& labels, const EdgeTuples& edges, bool directed) {
            const nanobind::gil_scoped_release released;
            CanonicalForm form;
            canonicalize(to_pattern(labels, edges, directed), form);
            return std::pair(std::vector<int>(form.position.begin(), form.position.begin() + labels.size()),
                             std::vector<int>(form.orbit.begin(), form.orbit.begin() + labels.size()));
        });
}

}  // namespace asyncfsm
