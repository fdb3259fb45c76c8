// Candidates that are grown together and held, so that Python can evaluate them all at once.
//
// The sampled evaluator has samples drawn from their columns, and the partitioned one brings in what
// the partitions found. Either way this class only counts. Python decides what to do next.
#pragma once

#include "mining/miner.hpp"

namespace asyncfsm {

// A row of the table that Python reads. mine/evaluators/column_counts.py explains the fields, in this order.
struct ColumnCounts {
    double words, is_open, inherited, population, mass, possible, confirmed, possible_score, confirmed_score;
    double drawn, drawn_mass, squares, hits, hit_mass, unknown_mass, hit_searches, hit_work, other_work;
};

struct BatchLimits {
    size_t candidates, bytes;
    double seconds;  // for growing
};

// An order to sample one column until `goal` vertices are drawn in all, or `effort` is spent.
struct SampleOrder {
    int64_t candidate, column, goal, effort;
};

class CandidateBatch {
public:
    CandidateBatch(Miner& miner, LevelReader* parents, Span span, double level_threshold, BatchLimits limits);
    CandidateBatch(const CandidateBatch&) = delete;

    size_t size() const { return held.size(); }
    // Keeps the first `count` candidates, and gives the others back to the span that remains.
    void truncate(size_t count);
    // `width` rows for each candidate, one for each pattern vertex. Only those that name a column are not
    // zero.
    std::vector<ColumnCounts> counts();
    // Carries out orders until `seconds` have passed, and at least one. Returns the row of each that it did.
    std::vector<ColumnCounts> draw(std::span<const SampleOrder> orders, uint64_t seed, Work sample_effort,
                                   double seconds);
    // Replaces the bits of all columns, which lie end to end.
    void update(std::span<const Word> possible, std::span<const Word> confirmed);
    // Accepts the candidates that their columns prove frequent.
    SliceResult accept_frequent();

    struct Member {
        std::unique_ptr<Candidate> candidate;
        std::optional<Span> rest;          // after this candidate
        std::vector<ColumnCounts> counts;  // by pattern vertex
        std::vector<uint64_t> cursors;     // how far each column's random order has been drawn
        MatchingOrder matching_order;
    };
    std::vector<Member> held;
    std::optional<Span> rest;
    int width = 0;

private:
    void recount(Member& member);
    void sample(Member& member, const SampleOrder& order, uint64_t seed, Work sample_effort);

    Miner& miner;
    Checker& checker;
};

}  // namespace asyncfsm
