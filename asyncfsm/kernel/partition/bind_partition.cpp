#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "graph/builder.hpp"
#include "partition/excerpt.hpp"
#include "partition/shipping.hpp"
#include "pattern/convert.hpp"

namespace nb = nanobind;

namespace asyncfsm {
namespace {

using Board = nb::ndarray<Word, nb::c_contig, nb::device::cpu>;
using Released = nb::call_guard<nb::gil_scoped_release>;

template <class Items>
nb::bytes packed(const Items& items) {
    return nb::bytes(items.data(), items.size() * sizeof(items[0]));
}

template <class Item = uint32_t>
std::span<const Item> unpacked(const nb::bytes& bytes) {
    return {static_cast<const Item*>(bytes.data()), bytes.size() / sizeof(Item)};
}

std::vector<nb::bytes> all_packed(const std::vector<Message>& messages) {
    std::vector<nb::bytes> found;
    for (const Message& message : messages) found.push_back(packed(message));
    return found;
}

std::vector<Received> all_unpacked(const std::vector<nb::bytes>& messages) {
    std::vector<Received> found;
    for (const nb::bytes& message : messages) found.push_back(unpacked(message));
    return found;
}

// In two parts that can each be summed over all partitions in 64 bits.
std::pair<uint64_t, uint64_t> halves(Tally tally) { return {uint64_t(tally >> 32), uint32_t(tally)}; }

std::vector<MaybeText> texts_of(const LabelInterner& labels) {
    std::vector<MaybeText> texts;
    for (uint32_t code = 0; code < labels.texts.size(); ++code) texts.push_back(labels.text(code));
    return texts;
}

void bind_reading(nb::module_& module) {
    module.def("take_edges", [](Builder& builder) {
        nb::bytes edges = packed(builder.edges.held);
        builder.edges.held.clear();
        return edges;
    });
    module.def("take_labels", [](Builder& builder) {
        Builder spent = std::exchange(builder, Builder(builder.directed, builder.ignore_edge_labels));
        spent.ids = Interner();
        std::ranges::replace(spent.labels, no_code, Label{0});
        return nb::make_tuple(packed(spent.labels), texts_of(spent.vertex_labels),
                              texts_of(spent.edge_labels), spent.self_loops);
    });
}

void bind_storage(nb::module_& module) {
    nb::class_<Partition>(module, "Partition")
        .def(nb::init<uint32_t, uint32_t, bool, std::vector<uint32_t>, size_t>())
        .def_ro("number", &Partition::number)
        .def_ro("count", &Partition::count)
        .def("slots", &Partition::slots)
        .def("add",
             [](Partition& partition, nb::bytes arcs) { partition.add(unpacked<Partition::Arc>(arcs)); })
        .def("finish", &Partition::finish, Released())
        .def("relations", &Partition::relations, Released())
        .def("degrees", [](const Partition& partition, Label label,
                           Label other) { return packed(partition.degrees(label, other)); })
        .def("weigh",
             [](Partition& partition, Label label, Label other, const std::vector<nb::bytes>& degrees) {
                 partition.weigh(label, other, all_unpacked(degrees));
             })
        .def("forget_weights", [](Partition& partition, Label label, Label other) {
            partition.weights.erase({label, other});
        });
}

void bind_trial(nb::module_& module) {
    module.def("least_tally", [](double threshold) { return halves(to_tally(threshold)); });
    module.def("support_of",
               [](uint64_t high, uint64_t low) { return rounded(to_support((Tally{high} << 32) + low)); });
    const auto make = [](Trial* trial, const Partition& partition, Board boards,
                         const std::vector<Label>& labels, const EdgeTuples& edges,
                         const std::vector<int>& orbits, const std::vector<size_t>& offsets) {
        if (boards.ndim() != 3 || boards.shape(0) != 4 || boards.shape(1) != partition.count)
            throw std::invalid_argument("expected four boards with a row for each partition");
        const size_t width = boards.shape(2), each = partition.count * width;
        Word* const first = boards.data();
        new (trial)
            Trial(partition,
                  {width, first, first + each, first + 2 * each, first + 3 * each + partition.number * width},
                  to_pattern(labels, edges, partition.directed), orbits, offsets);
    };
    nb::class_<Trial>(module, "Trial")
        .def("__init__", make, nb::arg(), nb::arg().noconvert(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
        .def("narrow", &Trial::narrow, Released())
        .def("tally",
             [](const Trial& trial, int vertex, bool fraction) {
                 const auto [possible, confirmed] = trial.count(vertex);
                 const auto tallies =
                     fraction ? trial.weigh(vertex)
                              : std::pair(Tally{possible} << weight_bits, Tally{confirmed} << weight_bits);
                 return std::tuple_cat(std::tuple(possible), halves(tallies.first), std::tuple(confirmed),
                                       halves(tallies.second));
             })
        .def(
            "pick",
            [](Trial& trial, int vertex, Board tried, size_t most) {
                return packed(trial.pick(vertex, tried.data(), most));
            },
            nb::arg(), nb::arg().noconvert(), nb::arg())
        .def("ship",
             [](const Trial& trial, int root, nb::bytes roots, uint32_t quota,
                const std::vector<nb::bytes>& messages) {
                 Shipping shipping(trial, root);
                 shipping.start(unpacked(roots), quota);
                 for (const nb::bytes& message : messages) shipping.receive(unpacked(message));
                 return all_packed(shipping.outbox);
             })
        .def("answer", [](const Trial& trial, nb::bytes request) -> std::optional<nb::bytes> {
            const auto answer = Neighbourhood::answer(trial, unpacked(request));
            return answer ? std::optional(packed(*answer)) : std::nullopt;
        });
}

void bind_fetching(nb::module_& module) {
    const auto make = [](Neighbourhood* made, const Trial& trial, int root, nb::bytes roots) {
        const Received images = unpacked(roots);
        new (made) Neighbourhood(trial, root, {images.begin(), images.end()});
    };
    nb::class_<Neighbourhood>(module, "Neighbourhood")
        .def("__init__", make, nb::keep_alive<1, 2>())
        .def("restart", &Neighbourhood::restart)
        .def("requests",
             [](const Neighbourhood& own, size_t most_words) { return all_packed(own.requests(most_words)); })
        .def("absorb", [](Neighbourhood& own,
                          const std::vector<nb::bytes>& answers) { own.absorb(all_unpacked(answers)); })
        .def("is_whole", &Neighbourhood::is_whole)
        .def("is_empty", &Neighbourhood::is_empty)
        .def("split", &Neighbourhood::split, nb::keep_alive<0, 1>());

    const auto excerpt = [](Excerpt* made, const Neighbourhood& neighbourhood, Work plain_effort,
                            size_t allowance) {
        Settings settings;
        settings.passes = {{plain_effort, false}, {endless, false}};
        settings.plain_effort = plain_effort;
        new (made) Excerpt(neighbourhood, std::move(settings), allowance);
    };
    nb::class_<Excerpt>(module, "Excerpt")
        .def("__init__", excerpt, nb::keep_alive<1, 2>())
        .def("search", &Excerpt::search, Released());
}

}  // namespace

void bind_partition(nb::module_& module) {
    bind_reading(module);
    bind_storage(module);
    bind_trial(module);
    bind_fetching(module);
}

}  // namespace asyncfsm
