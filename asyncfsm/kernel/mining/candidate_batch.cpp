#include "mining/candidate_batch.hpp"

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

}  // namespace

// All members use the indexes at once, so the batch also ends when those fill their allowance.
CandidateBatch::CandidateBatch(Miner& miner, LevelReader* parents, Span span, double level_threshold,
                               BatchLimits limits)
    : miner(miner), checker(miner.checker) {
    const Deadline deadline(limits.seconds);
    size_t bytes = 0;
    const auto take = [&](std::optional<Span> after) {
        Candidate& candidate = *miner.candidate;
        checker.begin(candidate, held.empty());
        if (checker.indexes.holds_relations && checker.verdict() == Verdict::open)
            candidate.index_edges(checker.indexes);
        Member& member = held.emplace_back();
        member.candidate = std::exchange(miner.candidate, std::make_unique<Candidate>());
        member.rest = after;
        member.counts.resize(candidate.pattern.size), member.cursors.resize(candidate.pattern.size);
        for (int vertex : members{candidate.column_set}) {
            const Column& column = candidate.columns[vertex];
            ColumnCounts& row = member.counts[vertex];
            row.words = column.words, row.inherited = column.inherited_size;
            row.population = column.possible_count, row.mass = to_support(column.possible_score);
        }
        width = std::max(width, candidate.pattern.size);
        bytes += sizeof(Member) + sizeof(Candidate) + 2 * sizeof(Word) * candidate.possible.size();
    };
    rest = miner.grow(parents, span, level_threshold, take, [&] {
        return size() >= limits.candidates || bytes >= limits.bytes ||
               (size() && checker.indexes.is_full()) || deadline.has_passed();
    });
}

void CandidateBatch::truncate(size_t count) {
    if (count >= size()) return;
    held.resize(count);
    rest = held.back().rest;
}

void CandidateBatch::recount(Member& member) {
    checker.return_to(*member.candidate);
    const VertexSet open = checker.verdict() == Verdict::open ? ~checker.finished_columns() : 0;
    for (int vertex : members{member.candidate->column_set}) {
        const Column& column = member.candidate->columns[vertex];
        ColumnCounts& row = member.counts[vertex];
        row.is_open = bool(open & only(vertex));
        row.possible = column.possible_count, row.possible_score = to_support(column.possible_score);
        row.confirmed = column.confirmed_count, row.confirmed_score = to_support(column.confirmed_score);
    }
}

std::vector<ColumnCounts> CandidateBatch::counts() {
    std::vector<ColumnCounts> table(size() * width);
    for (size_t number = 0; number < size(); ++number) {
        recount(held[number]);
        std::ranges::copy(held[number].counts, &table[number * width]);
    }
    return table;
}

std::vector<ColumnCounts> CandidateBatch::draw(std::span<const SampleOrder> orders, uint64_t seed,
                                               Work sample_effort, double seconds) {
    const Deadline deadline(seconds);
    std::vector<ColumnCounts> rows;
    for (const SampleOrder& order : orders) {
        Member& member = held.at(order.candidate);
        sample(member, order, seed, sample_effort);
        recount(member);
        rows.push_back(member.counts.at(order.column));
        if (deadline.has_passed()) break;
    }
    return rows;
}

// Refuted vertices leave the column, so it stays a superset of the true domain.
void CandidateBatch::sample(Member& member, const SampleOrder& order, uint64_t seed, Work sample_effort) {
    Candidate& candidate = *member.candidate;
    checker.return_to(candidate);
    checker.prepare_search();
    Column& column = candidate.columns[order.column];
    ColumnCounts& row = member.counts[order.column];
    const uint32_t size = checker.indexes.graph.label_size(candidate.pattern.labels[order.column]);
    const uint64_t key = mix(mix(seed + 1) + hash_key(key_of(candidate))) + order.column;
    const Work limit = checker.work() + order.effort;
    Deadline unused(0);
    while (row.drawn < order.goal) {
        const Vertex vertex = shuffled(member.cursors[order.column]++, std::bit_width(size), key);
        if (vertex >= size || !has_bit(column.possible, vertex)) continue;
        const double weight = to_support(column.gain(column.confirmed, vertex));
        const Work before = checker.work();
        const bool is_known = has_bit(column.confirmed, vertex);
        const Outcome outcome =
            is_known ? Outcome::found
                     : checker.try_vertex(member.matching_order, order.column, vertex, sample_effort, unused);
        if (!is_known && outcome == Outcome::found) checker.search.confirm(candidate, 0);
        if (outcome == Outcome::refuted) column.refute(vertex);
        ++row.drawn, row.drawn_mass += weight, row.squares += weight * weight;
        if (outcome == Outcome::undecided) row.unknown_mass += weight;
        if (outcome == Outcome::found) ++row.hits, row.hit_mass += weight, row.hit_searches += !is_known;
        (outcome == Outcome::found ? row.hit_work : row.other_work) += checker.work() - before;
        if (checker.work() >= limit) return;
    }
}

void CandidateBatch::update(std::span<const Word> possible, std::span<const Word> confirmed) {
    const auto replace = [](Words& bits, std::span<const Word>& source) {
        if (source.size() < bits.size()) throw std::invalid_argument("domains of the wrong size");
        const auto own = std::exchange(source, source.subspan(bits.size())).first(bits.size());
        const bool differs = !std::ranges::equal(own, bits);
        std::ranges::copy(own, bits.begin());
        return differs;
    };
    for (Member& member : held)
        if (replace(member.candidate->possible, possible) | replace(member.candidate->confirmed, confirmed))
            checker.begin(*member.candidate, false);
}

SliceResult CandidateBatch::accept_frequent() {
    SliceResult result;
    result.rest = rest, result.candidates = size();
    for (Member& member : held) {
        checker.return_to(*member.candidate);
        if (checker.verdict() == Verdict::open) throw std::logic_error("a candidate was left undecided");
        if (checker.verdict() == Verdict::frequent) miner.accept(result, *member.candidate);
    }
    return result;
}

}  // namespace asyncfsm
