#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include "graph/lg.hpp"

namespace nb = nanobind;

namespace asyncfsm {
namespace {

template <class Reader>
void feed(Reader& reader, nb::bytes lines, uint64_t first_line) {
    const std::string_view text(lines.c_str(), lines.size());
    const nb::gil_scoped_release released;
    reader.feed(text, first_line);
}

}  // namespace

void bind_readers(nb::module_& module) {
    nb::class_<Builder>(module, "Builder")
        .def(nb::init<bool, bool>())
        .def_rw("directed", &Builder::directed)
        .def_prop_ro("vertex_count", [](const Builder& builder) { return builder.labels.size(); })
        .def_prop_ro("edge_count", [](const Builder& builder) { return builder.edges.size(); })
        .def("declare", &Builder::declare, nb::arg(), nb::arg().none())
        .def("add_edge", nb::overload_cast<std::string_view, std::string_view, MaybeText>(&Builder::add_edge),
             nb::arg(), nb::arg(), nb::arg().none())
        .def("write", [](Builder& builder, nb::bytes path, const std::string& notes) {
            const std::string target(path.c_str(), path.size());
            Builder spent = std::exchange(builder, Builder(builder.directed, builder.ignore_edge_labels));
            const nb::gil_scoped_release released;
            spent.write(target, notes);
        });

    nb::class_<LgReader>(module, "LgReader")
        .def(nb::init<Builder&>(), nb::keep_alive<1, 2>())
        .def("feed", &feed<LgReader>)
        .def("finish", &LgReader::finish)
        .def_ro("header", &LgReader::header)
        .def_ro("vertex_lines", &LgReader::vertex_lines)
        .def_ro("edge_lines", &LgReader::edge_lines)
        .def_ro("degree_sum", &LgReader::degree_sum);
}

}  // namespace asyncfsm
