#include <nanobind/nanobind.h>

#include "graph/graph.hpp"

namespace nb = nanobind;

namespace asyncfsm {

void bind_graph(nb::module_& module) { nb::class_<Graph>(module, "Graph"); }

}  // namespace asyncfsm
