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
    cover_with_paths(to_pattern(std::vector<uint32_t>(nb::len(labels)), ends, false), [&](PathStep step) {
        const nb::object edge = step.way ? std::get<2>(edges[step.edge]) : nb::none();
        steps.append(step.is_first_visit ? nb::make_tuple(step.way, edge, step.vertex, labels[step.vertex])
                                         : nb::make_tuple(step.way, edge, step.vertex));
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
