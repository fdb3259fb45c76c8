#include "mining/candidate_batch.hpp"

namespace asyncfsm {

// All members use the indexes at once, so the batch also ends when those fill their allowance.
CandidateBatch::CandidateBatch(Miner& miner, LevelReader* parents, Span span, double level_threshold,
                               BatchLimits limits)
    : miner(miner), checker(miner.checker) {
    const Deadline deadline(limits.seconds);
    size_t bytes = 0;
    const auto take = [&] {
        Candidate& candidate = *miner.candidate;
        checker.begin(candidate, held.empty());
        if (checker.indexes.holds_relations && checker.verdict() == Verdict::open)
            candidate.index_edges(checker.indexes);
        held.push_back(std::exchange(miner.candidate, std::make_unique<Candidate>()));
        width = std::max(width, candidate.pattern.size);
        bytes += sizeof(Candidate) + 2 * sizeof(Word) * candidate.possible.size();
    };
    rest = miner.grow(parents, span, level_threshold, take, [&] {
        return size() >= limits.candidates || bytes >= limits.bytes ||
               (size() && checker.indexes.is_full()) || deadline.has_passed();
    });
}

std::vector<ColumnCounts> CandidateBatch::counts() {
    std::vector<ColumnCounts> table(size() * width);
    for (size_t number = 0; number < size(); ++number) {
        checker.return_to(*held[number]);
        const VertexSet open = checker.verdict() == Verdict::open ? ~checker.finished_columns() : 0;
        for (int vertex : members{held[number]->column_set}) {
            const Column& column = held[number]->columns[vertex];
            ColumnCounts& row = table[number * width + vertex];
            row.words = column.words, row.is_open = bool(open & only(vertex));
            row.possible = column.possible_count, row.possible_score = to_support(column.possible_score);
            row.confirmed_score = to_support(column.confirmed_score);
        }
    }
    return table;
}

void CandidateBatch::update(std::span<const Word> possible, std::span<const Word> confirmed) {
    const auto replace = [](Words& bits, std::span<const Word>& source) {
        if (source.size() < bits.size()) throw std::invalid_argument("domains of the wrong size");
        const auto own = std::exchange(source, source.subspan(bits.size())).first(bits.size());
        const bool differs = !std::ranges::equal(own, bits);
        std::ranges::copy(own, bits.begin());
        return differs;
    };
    for (const auto& candidate : held)
        if (replace(candidate->possible, possible) | replace(candidate->confirmed, confirmed))
            checker.begin(*candidate, false);
}

SliceResult CandidateBatch::accept_frequent() {
    SliceResult result;
    result.rest = rest, result.candidates = size();
    for (const auto& candidate : held) {
        checker.return_to(*candidate);
        if (checker.verdict() == Verdict::open) throw std::logic_error("a candidate was left undecided");
        if (checker.verdict() == Verdict::frequent) miner.accept(result, *candidate);
    }
    return result;
}

}  // namespace asyncfsm
