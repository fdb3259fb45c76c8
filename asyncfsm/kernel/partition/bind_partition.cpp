#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "mining/bytes.hpp"
#include "partition/excerpt.hpp"
#include "partition/shipping.hpp"

namespace nb = nanobind;

namespace asyncfsm {
namespace {

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

std::vector<nb::bytes> all_to_bytes(const std::vector<Message>& messages) {
    std::vector<nb::bytes> packed;
    for (const Message& message : messages) packed.push_back(to_bytes(message));
    return packed;
}

nb::bytes vertex_degrees(const Graph& graph) {
    std::vector<uint32_t> degrees(graph.vertex_count());
    nb::gil_scoped_release(), for_each_global_arc(graph, [&](Partition::Arc arc) { ++degrees[arc.source]; });
    return to_bytes(degrees);
}

// Reads the graph once, and calls `send` with a partition's number whenever it has `chunk` arcs for it.
void deal_arcs(const Graph& graph, uint32_t partitions, size_t chunk, nb::callable send) {
    std::vector<std::vector<Partition::Arc>> waiting(partitions);
    const auto flush = [&](uint32_t owner) {
        nb::gil_scoped_acquire acquire;
        send(owner, to_bytes(waiting[owner]));
        waiting[owner].clear();
    };
    nb::gil_scoped_release release;
    for_each_global_arc(graph, [&](Partition::Arc arc) {
        const uint32_t owner = arc.source % partitions;
        waiting[owner].push_back(arc);
        if (waiting[owner].size() >= chunk) flush(owner);
    });
    for (uint32_t owner = 0; owner < partitions; ++owner) flush(owner);
}

void bind_storage(nb::module_& module) {
    module.def("vertex_degrees", vertex_degrees);
    module.def("deal_arcs", deal_arcs);
    nb::class_<Partition>(module, "Partition")
        .def("__init__",
             [](Partition* made, uint32_t number, uint32_t count, bool directed,
                std::vector<uint32_t> label_starts, nb::bytes degrees) {
                 new (made) Partition(number, count, directed, label_starts, from_bytes<uint32_t>(degrees));
             })
        .def("add",
             [](Partition& partition, nb::bytes arcs) { partition.add(from_bytes<Partition::Arc>(arcs)); })
        .def("finish", &Partition::finish, WithoutGil());
}

void bind_wave(nb::module_& module) {
    using Bitsets = nb::ndarray<Word, nb::shape<4, -1>, nb::c_contig, nb::device::cpu>;
    const auto make = [](WaveCandidate* made, const Partition& partition, nb::bytes key, Bitsets bits,
                         size_t first) {
        new (made) WaveCandidate(partition, from_bytes(key),
                                 {&bits(0, first), &bits(1, first), &bits(2, first), &bits(3, first)});
    };
    nb::class_<WaveCandidate>(module, "WaveCandidate")
        .def("__init__", make, nb::arg(), nb::arg(), nb::arg().noconvert(), nb::arg(), nb::keep_alive<1, 2>(),
             nb::keep_alive<1, 4>())
        .def_prop_ro("size", [](const WaveCandidate& own) { return own.pattern.size; })
        .def("narrow", &WaveCandidate::narrow, WithoutGil())
        .def("take_roots", [](WaveCandidate& own, int vertex,
                              size_t most) { return to_bytes(own.take_roots(vertex, most)); })
        .def("ship",
             [](const WaveCandidate& own, int root, nb::bytes roots, uint32_t quota,
                const std::vector<nb::bytes>& messages) {
                 Shipping shipping(own, root);
                 shipping.start(from_bytes<Vertex>(roots), quota);
                 for (const nb::bytes& message : messages) shipping.receive(from_bytes<uint32_t>(message));
                 return all_to_bytes(shipping.outbox);
             })
        .def("answer", [](const WaveCandidate& own, nb::bytes request) -> std::optional<nb::bytes> {
            const auto answer = Neighbourhood::answer(own, from_bytes<uint32_t>(request));
            return answer ? std::optional(to_bytes(*answer)) : std::nullopt;
        });
}

void bind_fetching(nb::module_& module) {
    const auto make = [](Neighbourhood* made, const WaveCandidate& candidate, int root, nb::bytes roots) {
        const Received images = from_bytes<Vertex>(roots);
        new (made) Neighbourhood(candidate, root, {images.begin(), images.end()});
    };
    nb::class_<Neighbourhood>(module, "Neighbourhood")
        .def("__init__", make, nb::keep_alive<1, 2>())
        .def("restart", &Neighbourhood::restart)
        .def("requests", [](const Neighbourhood& own,
                            size_t most_words) { return all_to_bytes(own.requests(most_words)); })
        .def("absorb",
             [](Neighbourhood& own, const std::vector<nb::bytes>& answers) {
                 std::vector<Received> received(answers.size());
                 std::ranges::transform(answers, received.begin(), from_bytes<uint32_t>);
                 own.absorb(received);
             })
        .def("is_whole", &Neighbourhood::is_whole)
        .def("is_empty", &Neighbourhood::is_empty)
        .def("split", &Neighbourhood::split, nb::keep_alive<0, 1>());

    const auto excerpt = [](Excerpt* made, const Neighbourhood& neighbourhood, Work plain_effort,
                            size_t allowance) {
        CheckSettings settings;
        settings.passes = {{plain_effort, false}, {endless, false}};
        settings.plain_effort = plain_effort;
        new (made) Excerpt(neighbourhood, std::move(settings), allowance);
    };
    nb::class_<Excerpt>(module, "Excerpt")
        .def("__init__", excerpt, nb::keep_alive<1, 2>())
        .def("search", &Excerpt::search, WithoutGil());
}

}  // namespace

void bind_partition(nb::module_& module) {
    bind_storage(module);
    bind_wave(module);
    bind_fetching(module);
}

}  // namespace asyncfsm
