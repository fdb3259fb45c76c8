#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <cstring>

#include "domains/examples.hpp"
#include "mining/bytes.hpp"
#include "mining/miner.hpp"

namespace nb = nanobind;
using namespace nb::literals;

namespace asyncfsm {
namespace {

using Labels = std::vector<Label>;
using SpanTuple = std::tuple<size_t, size_t, size_t, size_t>;
using ScanTuples = std::vector<std::tuple<int, int, Vertex, Vertex>>;
using BranchTuples = std::vector<std::tuple<int, Vertex, nb::bytes>>;

void open_pattern(Checker& checker, Key key) { open_key(key, checker.links.graph, checker.candidate); }

void open_entry(Checker& checker, const nb::bytes& entries, size_t offset) {
    open_entry(Entry{&to_words(entries)[offset]}, checker.links.graph, checker.candidate);
    checker.begin();
}

nb::tuple save_candidate(const Miner& miner) {
    const Candidate& candidate = miner.checker.candidate;
    Words pattern;
    append_key(pattern, candidate.pattern, candidate.orbit);
    append_edges(pattern, candidate.absent);
    std::vector<size_t> first_bits;
    for (int vertex = 0; vertex < candidate.pattern.size; ++vertex)
        first_bits.push_back(64 * (candidate.column_of(vertex).possible - candidate.possible.data()));
    return nb::make_tuple(to_bytes(pattern), first_bits, miner.inside);
}

nb::tuple save_progress(const Miner& miner) {
    const Candidate& candidate = miner.checker.candidate;
    ScanTuples scans;
    for (const Scan& scan : miner.agenda.scans)
        scans.emplace_back(scan.pass, scan.column, scan.begin, scan.end);
    BranchTuples branches;
    for (const Branch& branch : miner.agenda.branches)
        branches.emplace_back(branch.column, branch.root(),
                              nb::bytes(branch.box.data(), candidate.pattern.size * sizeof(Range)));
    return nb::make_tuple(to_bytes(candidate.possible), to_bytes(candidate.confirmed), scans, branches,
                          miner.checker.finished_columns());
}

void load_progress(Miner& miner, const nb::bytes& possible, const nb::bytes& confirmed,
                   const ScanTuples& scans, const BranchTuples& branches) {
    Candidate& candidate = miner.checker.candidate;
    const size_t bytes = candidate.possible.size() * sizeof(Word);
    if (possible.size() != bytes || confirmed.size() != bytes)
        throw std::invalid_argument("domains of the wrong size");
    std::memcpy(candidate.possible.data(), possible.data(), bytes);
    std::memcpy(candidate.confirmed.data(), confirmed.data(), bytes);
    miner.agenda = {};
    for (const auto& [pass, column, begin, end] : scans)
        miner.agenda.scans.push_back({pass, column, begin, end});
    for (const auto& [column, root, box] : branches) {
        Branch& branch = miner.agenda.branches.emplace_back(Branch::whole(column, root));
        std::memcpy(branch.box.data(), box.data(), std::min(box.size(), sizeof(Box)));
    }
}

Harvest resume(Miner& miner, const nb::bytes& pattern, const std::vector<SubPattern>& inside,
               const nb::bytes& possible, const nb::bytes& confirmed, const ScanTuples& scans,
               const BranchTuples& branches, const std::vector<std::pair<int, Vertex>>& in_branches,
               double seconds) {
    open_pattern(miner.checker, to_words(pattern));
    load_progress(miner, possible, confirmed, scans, branches);
    miner.agenda.in_branches = in_branches;
    miner.inside = inside;
    nb::gil_scoped_release release;
    Harvest harvest;
    miner.checker.begin();
    miner.check(harvest, seconds);
    return harvest;
}

void construct(Miner* miner, const Graph& graph, bool fraction, bool lazy,
               const std::vector<std::pair<Work, bool>>& passes, Work plain_effort, Work longest_round,
               Covers covers, int max_vertices, size_t max_edges, int max_label_repeats,
               Labels excluded_labels, Labels excluded_edge_labels, Labels required_labels,
               Labels required_edge_labels) {
    Settings settings{1, fraction, lazy, {}, plain_effort, longest_round};
    for (const auto& [effort, to_decide] : passes) settings.passes.push_back({effort, to_decide});
    new (miner) Miner(graph, settings,
                      {max_vertices, max_edges, max_label_repeats, excluded_labels, excluded_edge_labels,
                       required_labels, required_edge_labels},
                      covers);
}

void bind_harvest(nb::module_& module) {
    nb::class_<Harvest>(module, "Harvest")
        .def_prop_ro("entries", [](const Harvest& harvest) { return to_bytes(harvest.entries); })
        .def_prop_ro("rest",
                     [](const Harvest& harvest) {
                         std::vector<SpanTuple> spans;
                         for (const Span& span : harvest.rest)
                             spans.emplace_back(span.first, span.stop, span.first_child, span.stop_child);
                         return spans;
                     })
        .def_prop_ro("intervals",
                     [](const Harvest& harvest) {
                         std::vector<std::pair<double, double>> intervals;
                         for (const Estimate& each : harvest.estimates)
                             intervals.emplace_back(rounded(each.low), rounded(each.high));
                         return intervals;
                     })
        .def_ro("work", &Harvest::work)
        .def_ro("exact_work", &Harvest::exact_work)
        .def_ro("is_straggler", &Harvest::is_straggler)
        .def_ro("covered", &Harvest::covered)
        .def_ro("left_open", &Harvest::left_open)
        .def_ro("candidates", &Harvest::candidates);
}

}  // namespace

void bind_miner(nb::module_& module) {
    module.attr("ENDLESS") = endless;
    module.attr("ALL_CHILDREN") = all_children;
    nb::enum_<Covers>(module, "Covers")
        .value("NONE", Covers::none)
        .value("SAME_SUPPORT", Covers::same_support)
        .value("ALL", Covers::all);
    bind_harvest(module);
    const auto without_gil = nb::call_guard<nb::gil_scoped_release>();
    nb::class_<Miner>(module, "Miner")
        .def("__init__", construct, nb::keep_alive<1, 2>(), "graph"_a, "fraction"_a, "lazy"_a, "passes"_a,
             "plain_effort"_a, "longest_round"_a, "covers"_a, "max_vertices"_a, "max_edges"_a,
             "max_label_repeats"_a, "excluded_labels"_a, "excluded_edge_labels"_a, "required_labels"_a,
             "required_edge_labels"_a)
        .def("configure",
             [](Miner& miner, double threshold, size_t allowance) {
                 miner.checker.settings.threshold = threshold;
                 miner.checker.allowance = allowance;
             })
        .def("load_extensions", &Miner::load_extensions)
        .def("use_sampling",
             [](Miner& miner, uint64_t seed, uint32_t least_samples, uint32_t most_hits, Work sample_effort,
                Work candidate_effort, std::vector<double> widths, bool keeps_rejected) {
                 miner.sampler.emplace(Sampling{seed, least_samples, most_hits, sample_effort,
                                                candidate_effort, widths, keeps_rejected});
             })
        .def(
            "advise",
            [](Miner& miner, std::shared_ptr<Level> forecast, std::shared_ptr<Level> early,
               double straggler_work) {
                miner.advice = {forecast, early, straggler_work};
            },
            nb::arg().none(), nb::arg().none(), nb::arg())
        .def("anticipate", &Miner::anticipate, without_gil)
        .def(
            "grow",
            [](Miner& miner, Level* parents, SpanTuple span, double level_threshold, double seconds,
               size_t most_patterns) {
                const auto [first, stop, first_child, stop_child] = span;
                return miner.grow(parents, {first, stop, first_child, stop_child}, level_threshold, seconds,
                                  most_patterns);
            },
            nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), without_gil)
        .def("open",
             [](Miner& miner, const nb::bytes& pattern) {
                 open_pattern(miner.checker, to_words(pattern));
                 miner.checker.begin();
                 miner.checker.plan_all_scans(miner.agenda);
                 miner.inside.clear();
             })
        .def("resume", resume)
        .def("save_candidate", save_candidate)
        .def("save_progress", save_progress)
        .def("best_edge", &Miner::best_edge, without_gil)
        .def("examples",
             [](Miner& miner, const nb::bytes& entries, size_t offset, size_t count) {
                 open_entry(miner.checker, entries, offset);
                 return find_examples(miner.checker, count);
             })
        .def("domain", [](Miner& miner, const nb::bytes& entries, size_t offset, int vertex) {
            open_entry(miner.checker, entries, offset);
            const Column& column = miner.checker.candidate.column_of(vertex);
            std::vector<Vertex> domain;
            for_each_bit(column.possible, column.words, [&](Vertex member) { domain.push_back(member); });
            return domain;
        });
}

}  // namespace asyncfsm
