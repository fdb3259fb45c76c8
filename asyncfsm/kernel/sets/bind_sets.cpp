#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "sets/sets.hpp"

namespace asyncfsm {

// Lets the tests call an operation on two sorted lists.
template <auto operation>
static std::vector<uint32_t> common(const std::vector<uint32_t>& left, const std::vector<uint32_t>& right) {
    std::vector<uint32_t> found(std::min(left.size(), right.size()));
    found.resize((sets.*operation)(left.data(), left.size(), right.data(), right.size(), found.data()));
    return found;
}

void bind_sets(nanobind::module_& module) {
    module.def("supported_vectors", supported_vectors);
    module.def("vectors_in_use", [] { return sets.name; });
    module.def("use_vectors", use_vectors);
    module.def("intersect_lists", common<&SetOperations::intersect_lists>);
    module.def("merge_lists", common<&SetOperations::merge_lists>);
}

}  // namespace asyncfsm
