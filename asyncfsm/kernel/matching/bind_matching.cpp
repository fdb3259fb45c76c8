#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "matching/embeddings.hpp"
#include "matching/pairs.hpp"
#include "pattern/convert.hpp"

namespace nb = nanobind;

namespace asyncfsm {
namespace {

using ConditionTuples =
    std::vector<std::tuple<std::vector<std::pair<WantedLabel, int>>, bool, decltype(Condition::ends)>>;

std::vector<Condition> to_conditions(const ConditionTuples& tuples) {
    std::vector<Condition> conditions;
    for (const auto& [edges, allows_others, ends] : tuples) {
        conditions.push_back({{}, allows_others, ends});
        for (const auto& [label, direction] : edges) conditions.back().edges.push_back({label, direction});
    }
    return conditions;
}

}  // namespace

void bind_matching(nb::module_& module) {
    module.def("derive_pairs", [](const MappedGraph& graph, nb::bytes path, const ConditionTuples& conditions,
                                  bool directed, bool keep_labels) {
        const std::string target(path.c_str(), path.size());
        const nb::gil_scoped_release released;
        derive_pairs(graph, target, to_conditions(conditions), directed, keep_labels);
    });
    module.def("most_pairs", [](const Graph& graph, const ConditionTuples& conditions) {
        return most_pairs(graph, to_conditions(conditions));
    });
    module.def(
        "fraction_of",
        [](const Graph& graph, WantedLabel label, const std::vector<WantedLabel>& neighbours,
           const std::vector<uint32_t>& domain) { return fraction_of(graph, label, neighbours, domain); },
        nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::call_guard<nb::gil_scoped_release>());
    nb::class_<Embeddings>(module, "Embeddings")
        .def(
            "__init__",
            [](Embeddings* self, const Graph& graph, const std::vector<Label>& labels,
               const EdgeTuples& edges, const EdgeTuples& absent,
               const std::vector<std::vector<Vertex>>& domains, size_t allowance) {
                new (self) Embeddings(graph, to_pattern(labels, edges, graph.directed),
                                      to_pattern(labels, absent, graph.directed).edges, domains, allowance);
            },
            nb::keep_alive<1, 2>())
        .def(
            "take",
            [](Embeddings& embeddings, Cursor cursor, size_t most, double seconds) {
                auto images = embeddings.take(cursor, most, seconds);
                return std::pair(std::move(images), std::move(cursor));
            },
            nb::call_guard<nb::gil_scoped_release>());
}

}  // namespace asyncfsm
