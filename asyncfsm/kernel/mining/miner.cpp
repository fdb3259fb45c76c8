#include "mining/miner.hpp"

namespace asyncfsm {
namespace {

constexpr size_t most_harvest_words = 1 << 16, usual_entry_words = 64;

}  // namespace

Harvest Miner::grow(Level* parents, Span span, double level_threshold, double seconds, size_t most_patterns) {
    Harvest harvest;
    const Deadline deadline(seconds);
    const double threshold = checker.settings.threshold;
    const size_t most_words = std::max(most_harvest_words, most_patterns * usual_entry_words);
    const auto must_stop = [&] {
        return harvest.left_open || harvest.patterns >= most_patterns ||
               harvest.entries.size() >= most_words || deadline.has_passed();
    };
    for (size_t parent = span.first; parent < span.stop;) {
        size_t child = parent == span.first ? span.first_child : 0, children = 0;
        if (!parents) {
            if (growth.open_edge(graph.relations[parent], threshold, checker.candidate))
                judge(harvest, seconds / 2);
        } else if (const Entry entry = parents->at(parent); reaches(entry.support(), threshold)) {
            children =
                std::min(span.stop_child, growth.list_children(entry, extensions.value(), level_threshold));
        }
        while (child < children) {
            if (growth.open_child(child++, *parents, threshold, checker.candidate, inside))
                judge(harvest, seconds / 2);
            if (must_stop()) break;
        }
        ++parent;
        if (child >= children && !must_stop()) continue;
        if (child < children)
            harvest.rest.push_back(
                {parent - 1, span.stop, child, parent == span.stop ? children : all_children});
        else if (parent < span.stop)
            harvest.rest.push_back({parent, span.stop, 0, all_children});
        break;
    }
    return harvest;
}

void Miner::judge(Harvest& harvest, double seconds) {
    ++harvest.candidates;
    checker.begin();
    if (sampler) return sample(harvest);
    checker.plan_all_scans(agenda);
    if (!follow_advice(harvest)) check(harvest, seconds);
}

void Miner::check(Harvest& harvest, double seconds) {
    const Verdict verdict = checker.check(agenda, Deadline(seconds));
    harvest.left_open = verdict == Verdict::open;
    if (verdict != Verdict::frequent) return;
    append_entry(harvest.entries, checker.candidate, checker.candidate.support());
    count_frequent(harvest, checker.candidate.support());
}

Key Miner::candidate_key() {
    key.clear();
    append_key(key, checker.candidate.pattern, checker.candidate.orbit);
    return key;
}

void Miner::sample(Harvest& harvest) {
    const Work before = checker.work();
    const Estimate estimate = sampler->estimate(checker, hash_key(candidate_key()));
    const bool frequent = reaches(estimate.value, checker.settings.threshold);
    const double cost = sampler->exact_work(checker.candidate, frequent);
    harvest.work += checker.work() - before;
    harvest.exact_work += cost;
    if (!frequent && (!sampler->sampling.keeps_rejected || checker.work() == before)) return;
    append_entry(harvest.entries, checker.candidate, estimate.value, cost);
    harvest.estimates.push_back(estimate);
    ++harvest.patterns;
}

// Returns whether the candidate needs no check here and now.
bool Miner::follow_advice(Harvest& harvest) {
    const auto forecast = advice.forecast ? advice.forecast->find(candidate_key()) : std::nullopt;
    if (!forecast) return false;
    harvest.exact_work += forecast->first.cost();
    if (const auto early = advice.early ? advice.early->find(key) : std::nullopt) {
        const Entry entry = early->first;
        harvest.entries.insert(harvest.entries.end(), entry.words, entry.words + entry.length());
        count_frequent(harvest, entry.support());
        return true;
    }
    const auto domains = forecast->first.domains();
    for (int column : members{checker.candidate.column_set})
        checker.expected_sizes[column] = domains[column].size;
    harvest.is_straggler = harvest.left_open = forecast->first.cost() > advice.straggler_work;
    return harvest.is_straggler;
}

Harvest Miner::anticipate(Level& forecast, size_t first, double seconds) {
    Harvest harvest;
    inside.clear();
    const Deadline deadline(seconds);
    do {
        const Entry entry = forecast.at(first++);
        if (!reaches(entry.support(), checker.settings.threshold)) continue;
        open_entry(entry, graph, checker.candidate);
        checker.begin();
        checker.plan_all_scans(agenda);
        check(harvest, seconds);  // one that is left open waits for its turn after all
    } while (first < forecast.size() && harvest.entries.size() < most_harvest_words &&
             !deadline.has_passed());
    harvest.rest.push_back({first, forecast.size(), 0, all_children});
    return harvest;
}

void Miner::count_frequent(Harvest& harvest, double support) {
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
