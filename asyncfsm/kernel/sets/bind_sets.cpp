#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "sets/sets.hpp"

namespace asyncfsm {

void bind_sets(nanobind::module_& module) {
    module.def("supported_vectors", supported_vectors);
    module.def("vectors_in_use", [] { return sets.name; });
    module.def("use_vectors", use_vectors);
    module.def("intersect_lists", [](const std::vector<uint32_t>& left, const std::vector<uint32_t>& right) {
        std::vector<uint32_t> common(std::min(left.size(), right.size()));
        common.resize(
            sets.intersect_lists(left.data(), left.size(), right.data(), right.size(), common.data()));
        return common;
    });
    module.def("merge_lists", [](const std::vector<uint32_t>& left, const std::vector<uint32_t>& right) {
        std::vector<uint32_t> common(std::min(left.size(), right.size()));
        common.resize(sets.merge_lists(left.data(), left.size(), right.data(), right.size(), common.data()));
        return common;
    });
}

}  // namespace asyncfsm
