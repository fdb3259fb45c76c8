// The measures of support: what a domain is worth.
//
// A pattern's support is the least score among its domains. Pruning is sound for any measure under
// which a vertex adds between zero and one to a score, and never adds more in a larger pattern.
#pragma once

#include <cmath>
#include <memory>

#include "domains/indexes.hpp"

namespace asyncfsm {

// A sum of weights, in the same fixed point.
using Score = unsigned __int128;

inline double to_support(Score score) { return std::ldexp(double(score), -weight_bits); }
// Slightly below the threshold, whose nearest double may lie above the number that the user typed.
inline Score to_score(double threshold) {
    return std::max(Score{1}, Score(std::ldexp(threshold * (1 - 0x1p-50), weight_bits)));
}

// Compares a support that was stored as a double. It errs towards yes, which only prunes less.
constexpr double threshold_margin = 1 - 0x1p-48;
inline bool reaches(double support, double threshold) { return support >= threshold * threshold_margin; }

// Supports are reported, ranked and compared to nine places, far above the error of the weights.
inline double rounded(double support) {
    const double whole = std::floor(support);
    return whole + std::round((support - whole) * 1e9) / 1e9;
}

// Scores the domain of one pattern vertex, given as a bitset over the vertices of its label.
class Scorer {
public:
    virtual ~Scorer() = default;
    // What `vertex` adds to the score of `domain`, which does not hold it.
    virtual Weight gain(const Word* domain, Vertex vertex) const = 0;
    // By default, the sum of the gains as the vertices join one at a time.
    virtual Score score(const Word* domain, size_t words) const;
};

// Makes the scorer for a pattern vertex from its label and the distinct labels next to it, any of
// which may be `any_label`. A null scorer counts vertices, which the search does without a call.
using Measure = std::unique_ptr<Scorer> (*)(Indexes& indexes, Label label, std::span<const Label> neighbours);

// The names are those of query/measures.py.
Measure measure_named(const std::string& name);

}  // namespace asyncfsm
