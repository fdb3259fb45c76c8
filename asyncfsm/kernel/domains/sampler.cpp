#include "domains/sampler.hpp"

namespace asyncfsm {
namespace {

// A keyed permutation of the numbers of `bits` bits: sampling without replacement, with no list.
Vertex shuffled(uint64_t number, int bits, uint64_t key) {
    const uint64_t mask = (uint64_t{1} << bits) - 1;
    for (int round = 0; round < 4; ++round) {
        key = mix(key + round);
        number = (number + (key >> 32)) * (key | 1) & mask;
        number ^= number >> (bits + 1) / 2;
    }
    return number;
}

// Wilson's score bound for a share, below it for a negative `width`.
double wilson(double share, double samples, double width) {
    const double pull = width * width / samples;
    const double spread = width * std::sqrt(std::max(0.0, share * (1 - share) + pull / 4) / samples);
    return (share + pull / 2 + spread) / (1 + pull);
}

}  // namespace

Estimate Sampler::estimate(Checker& checker, uint64_t pattern_hash) {
    Candidate& candidate = checker.candidate;
    const double threshold = checker.settings.threshold;
    const double width = sampling.widths.at(std::popcount(candidate.column_set));
    const Work limit = checker.work() + sampling.candidate_effort;
    PerVertex<Estimate> estimates;
    VertexSet open = 0;
    bool rejected = false;
    for (int column : members{candidate.column_set}) {
        const Column& state = candidate.columns[column];
        surveys[column] = {double(state.possible_count), to_support(state.possible_tally)};
        estimates[column] = interval(state, surveys[column], width);
        rejected |= !reaches(estimates[column].high, threshold);
        if (state.undecided()) open |= only(column);
    }
    while (open && !rejected && checker.work() < limit) {
        // The column with the fewest samples, and among those the likeliest to fail.
        const auto urgency = [&](int column) {
            return std::pair(surveys[column].drawn, estimates[column].value);
        };
        int column = std::countr_zero(open);
        for (int other : members{open})
            if (urgency(other) < urgency(column)) column = other;
        Survey& survey = surveys[column];
        const uint32_t batch = std::max(sampling.least_samples, survey.drawn);
        const Work fair_limit =
            std::min(limit, checker.work() + sampling.candidate_effort / std::popcount(open));
        draw(checker, column, mix(mix(sampling.seed + 1) + pattern_hash) + column, batch, fair_limit);
        const Estimate& now = estimates[column] = interval(candidate.columns[column], survey, width);
        rejected = !reaches(now.high, threshold);
        const bool is_enough =
            survey.drawn * threshold >= sampling.most_hits * std::max(survey.mass, threshold);
        if (reaches(now.low, threshold) || is_enough || survey.drawn == survey.population)
            open &= ~only(column);
    }
    Estimate least{INFINITY, INFINITY, INFINITY};
    for (int column : members{candidate.column_set}) {
        const auto [value, low, high] = interval(candidate.columns[column], surveys[column], width);
        least = {std::min(least.value, value), std::min(least.low, low), std::min(least.high, high)};
        candidate.columns[column].confirmed_count = std::round(value);
    }
    return least;
}

void Sampler::draw(Checker& checker, int column, uint64_t key, uint32_t count, Work limit) {
    checker.tie();
    Column& state = checker.candidate.columns[column];
    Survey& survey = surveys[column];
    const uint32_t size = checker.links.graph.label_size(checker.candidate.pattern.labels[column]);
    const int bits = std::bit_width(size);
    Deadline unused(0);
    const double goal = std::min<double>(survey.drawn + double(count), survey.population);
    while (survey.drawn < goal) {
        const Vertex vertex = shuffled(survey.cursor++, bits, key);
        if (vertex >= size || !has_bit(state.possible, vertex)) continue;
        const double weight = to_support(state.weight(vertex));
        const Work before = checker.work();
        const bool is_known = has_bit(state.confirmed, vertex);
        const Outcome outcome =
            is_known ? Outcome::found : checker.try_vertex(column, vertex, sampling.sample_effort, unused);
        if (!is_known && outcome == Outcome::found) checker.search.confirm(checker.candidate, 0);
        if (outcome == Outcome::refuted) state.refute(vertex);
        ++survey.drawn;
        survey.drawn_mass += weight;
        survey.squares += weight * weight;
        if (outcome == Outcome::undecided) survey.unknown_mass += weight;
        if (outcome == Outcome::found)
            survey.valid_mass += weight, ++survey.valid, survey.valid_searches += !is_known;
        (outcome == Outcome::found ? survey.valid_work : survey.other_work) += checker.work() - before;
        if (checker.work() >= limit) return;
    }
}

// An unknown sample counts against the low end and for the high end. What is proven bounds both.
Estimate Sampler::interval(const Column& column, const Survey& survey, double width) const {
    const double least = to_support(column.confirmed_tally), most = to_support(column.possible_tally);
    if (!survey.drawn_mass || survey.drawn == survey.population) return {(least + most) / 2, least, most};
    const double undrawn = 1 - survey.drawn / survey.population;
    const double samples = survey.drawn_mass * survey.drawn_mass / survey.squares / undrawn;
    const double valid = survey.valid_mass / survey.drawn_mass,
                 unknown = survey.unknown_mass / survey.drawn_mass;
    const auto total = [&](double share) { return std::clamp(share * survey.mass, least, most); };
    return {total(valid + unknown / 2), total(wilson(valid, samples, -width)),
            total(wilson(valid + unknown, samples, width))};
}

// An exact check inherits exact domains, so it refutes only some of what its sub-patterns confirmed,
// and it confirms many vertices without a search. The shares are fitted to bench/'s workloads.
double Sampler::exact_work(const Candidate& candidate, bool frequent) const {
    constexpr double searched_share = 0.4, refuted_share = 0.3, work_per_vertex = 60;
    // Long searches gain the most from exact domains.
    const auto shortened = [](double work) { return std::min(work, 200 * std::pow(work / 200, 0.7)); };
    double work = candidate.possible.size();
    for (int column : members{candidate.column_set}) {
        const Survey& survey = surveys[column];
        if (!survey.drawn) continue;
        const double valid = survey.population * survey.valid / survey.drawn;
        const double inherited =
            std::min<double>(survey.population, candidate.columns[column].inherited_size);
        const double to_find = survey.valid_work / std::max(1.0, survey.valid_searches);
        const double to_refute = survey.other_work / std::max(1.0, survey.drawn - survey.valid);
        work += searched_share * valid * (work_per_vertex + shortened(to_find));
        work += refuted_share * std::max(0.0, inherited - valid) * shortened(to_refute);
    }
    return frequent ? work : work / 4;
}

}  // namespace asyncfsm
