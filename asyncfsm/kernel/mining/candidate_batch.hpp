// Candidates that are grown together and held, so that Python can evaluate them all at once.
//
// The partitioned evaluator brings in what the partitions found. This class only counts, and Python
// decides what to do next.
#pragma once

#include "mining/miner.hpp"

namespace asyncfsm {

// A row of the table that Python reads. partitioned/column_counts.py explains the fields, in this order.
struct ColumnCounts {
    double words, is_open, possible, possible_score, confirmed_score;
};

struct BatchLimits {
    size_t candidates, bytes;
    double seconds;  // for growing
};

class CandidateBatch {
public:
    CandidateBatch(Miner& miner, LevelReader* parents, Span span, double level_threshold, BatchLimits limits);
    CandidateBatch(const CandidateBatch&) = delete;

    size_t size() const { return held.size(); }
    // `width` rows for each candidate, one for each pattern vertex. Only those that name a column are not
    // zero.
    std::vector<ColumnCounts> counts();
    // Replaces the bits of all columns, which lie end to end.
    void update(std::span<const Word> possible, std::span<const Word> confirmed);
    // Accepts the candidates that their columns prove frequent.
    SliceResult accept_frequent();

    std::vector<std::unique_ptr<Candidate>> held;
    std::optional<Span> rest;
    int width = 0;

private:
    Miner& miner;
    Checker& checker;
};

}  // namespace asyncfsm
