// Estimates a candidate's support from random samples of its columns, as ScaleMine does.
//
// Each column is sampled in doubling batches until its interval clears the threshold. Everything is
// counted in work, not time, so the same seed gives the same answer.
#pragma once

#include "domains/checker.hpp"

namespace asyncfsm {

struct Sampling {
    uint64_t seed = 0;
    uint32_t least_samples = 0;
    uint32_t most_hits = 0;      // the largest sample would hit this often in a column at the threshold
    Work sample_effort = 0;      // a search that takes longer is unknown
    Work candidate_effort = 0;   // for all samples together
    std::vector<double> widths;  // of an interval in standard errors, by the number of columns
    bool keeps_rejected = false;
};

struct Estimate {
    double value, low, high;
};

class Sampler {
public:
    explicit Sampler(Sampling sampling) : sampling(std::move(sampling)) {}

    // Samples the checker's candidate. Refuted vertices leave its columns, so these stay supersets
    // of the true domains; `confirmed_count` becomes each column's estimate.
    Estimate estimate(Checker& checker, uint64_t pattern_hash);

    // The work that an exact check of the last candidate would take.
    double exact_work(const Candidate& candidate, bool frequent) const;

    const Sampling sampling;

private:
    struct Survey {
        double population, mass;  // the column's vertices before sampling, and their weight
        uint64_t cursor = 0;
        uint32_t drawn = 0;
        double drawn_mass = 0, squares = 0, valid_mass = 0, unknown_mass = 0;
        double valid = 0, valid_searches = 0, valid_work = 0, other_work = 0;
    };

    void draw(Checker& checker, int column, uint64_t key, uint32_t count, Work limit);
    Estimate interval(const Column& column, const Survey& survey, double width) const;

    PerVertex<Survey> surveys;
};

}  // namespace asyncfsm
