#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "pattern/convert.hpp"

namespace asyncfsm {

void bind_pattern(nanobind::module_& module) {
    module.def(
        "canonical_order", [](const std::vector<uint32_t>& labels, const EdgeTuples& edges, bool directed) {
            CanonicalForm form;
            canonicalize(to_pattern(labels, edges, directed), form);
            return std::pair(std::vector<int>(form.position.begin(), form.position.begin() + labels.size()),
                             std::vector<int>(form.orbit.begin(), form.orbit.begin() + labels.size()));
        });
}

}  // namespace asyncfsm
