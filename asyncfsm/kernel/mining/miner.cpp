#include "mining/miner.hpp"

namespace asyncfsm {
namespace {

constexpr size_t most_harvest_words = 1 << 16;

}  // namespace

Harvest Miner::grow(Level* parents, Span span, double level_threshold, double seconds, size_t most_patterns) {
    Harvest harvest;
    const Deadline deadline(seconds);
    const double threshold = checker.settings.threshold;
    const auto must_stop = [&] {
        return harvest.left_open || harvest.patterns >= most_patterns ||
               harvest.entries.size() >= most_harvest_words || deadline.has_passed();
    };
    for (size_t parent = span.first; parent < span.stop;) {
        size_t child = span.first_child, children = 0;
        if (!parents) {
            if (growth.open_edge(graph.relations[parent], threshold, checker.candidate))
                judge(harvest, seconds);
        } else if (const Entry entry = parents->at(parent); reaches(entry.support(), threshold)) {
            children =
                std::min(span.stop_child, growth.list_children(entry, extensions.value(), level_threshold));
        }
        while (child < children) {
            if (growth.open_child(child++, *parents, threshold, checker.candidate, inside))
                judge(harvest, seconds);
            if (must_stop()) break;
        }
        ++parent;
        if (child >= children && !must_stop()) continue;
        if (child < children) harvest.rest.push_back({parent - 1, parent, child, children});
        if (parent < span.stop) harvest.rest.push_back({parent, span.stop, 0, all_children});
        break;
    }
    return harvest;
}

void Miner::judge(Harvest& harvest, double seconds) {
    ++harvest.candidates;
    checker.begin();
    checker.plan_all_scans(agenda);
    check(harvest, seconds);
}

void Miner::check(Harvest& harvest, double seconds) {
    const Verdict verdict = checker.check(agenda, Deadline(seconds));
    if (verdict == Verdict::frequent) reap(harvest);
    harvest.left_open = verdict == Verdict::open;
}

void Miner::reap(Harvest& harvest) {
    const double support = checker.candidate.support();
    append_entry(harvest.entries, checker.candidate, support);
    ++harvest.patterns;
    if (covers == Covers::none || checker.candidate.pattern.edges.size() == 1) return;
    for (const auto& [number, its_support] : inside)
        if (covers == Covers::all || rounded(its_support) == rounded(support))
            harvest.covered.push_back(number);
}

std::pair<double, size_t> Miner::best_edge(size_t first, double best, double seconds) {
    const Deadline deadline(seconds);
    while (first < graph.relations.size()) {
        if (!growth.open_edge(graph.relations[first++], best + 1e-6, checker.candidate)) continue;
        checker.begin();
        best = std::max(best, checker.candidate.support());
        if (deadline.has_passed()) break;
    }
    return {best, first};
}

}  // namespace asyncfsm
