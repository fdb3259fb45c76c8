// A pattern under test, and what is known so far of its domains.
//
// Vertices in one automorphism orbit have the same domain, so they share a column, which is named
// by the orbit's lowest vertex. A graph vertex is confirmed, refuted or still undecided for a column.
#pragma once

#include <cmath>

#include "domains/links.hpp"
#include "pattern/pattern.hpp"

namespace asyncfsm {

// A sum of weights. Under MNI each vertex weighs one.
using Tally = unsigned __int128;

inline double to_support(Tally tally) { return std::ldexp(double(tally), -weight_bits); }
// A hair below the threshold, whose nearest double may lie above the number that the user typed.
inline Tally to_tally(double threshold) {
    return std::max(Tally{1}, Tally(std::ldexp(threshold * (1 - 0x1p-50), weight_bits)));
}

// For a support that went through a double. It errs towards yes, which only prunes less.
inline bool reaches(double support, double threshold) { return support >= threshold * (1 - 0x1p-48); }
// Supports are reported, ranked and compared to nine places, far above the error of the weights.
inline double rounded(double support) {
    const double whole = std::floor(support);
    return whole + std::round((support - whole) * 1e9) / 1e9;
}

struct Column {
    Word* possible;  // not refuted
    Word* confirmed;
    size_t words;
    uint32_t possible_count, confirmed_count;
    uint32_t inherited_size;  // the least that any sub-pattern recorded for this column
    Tally possible_tally, confirmed_tally;
    int weight_count;
    PerVertex<const Weight*> weights;  // one for each label among the pattern vertex's neighbours

    Weight weight(Vertex vertex) const {
        Weight least = Weight{1} << weight_bits;
        for (int i = 0; i < weight_count; ++i) least = std::min(least, weights[i][vertex]);
        return least;
    }
    uint32_t undecided() const { return possible_count - confirmed_count; }
    // Returns whether this is news.
    bool confirm(Vertex vertex) {
        if (has_bit(confirmed, vertex)) return false;
        set_bit(confirmed, vertex);
        ++confirmed_count;
        confirmed_tally += weight(vertex);
        return true;
    }
    void refute(Vertex vertex) {
        clear_bit(possible, vertex);
        --possible_count;
        possible_tally -= weight(vertex);
    }
};

// A pattern edge as seen from one of its ends.
struct Tie {
    int other;
    const Link* outward;  // from this end's image to the other's
    const Link* inward;
};

class Candidate {
public:
    Pattern pattern;
    std::vector<Edge> absent;  // edges that an embedding must not have
    PerVertex<uint8_t> orbit;

    VertexSet column_set = 0;
    PerVertex<Column> columns;
    std::vector<Word> possible, confirmed;  // all columns, end to end

    PerVertex<VertexSet> neighbours;
    PerVertex<std::vector<Tie>> ties, absent_ties;
    PerVertex<VertexSet> twins;  // vertices that can swap places with it while the rest stay
    VertexSet leaves = 0;

    Column& column_of(int vertex) { return columns[orbit[vertex]]; }
    const Column& column_of(int vertex) const { return columns[orbit[vertex]]; }

    // Gives `pattern` and `orbit` their columns, with every vertex of the label undecided.
    void open_columns(const Graph& graph);
    // Counts and weighs the columns, after their bits were changed from outside.
    void weigh(Links& links, bool fraction);
    // Prepares for searching.
    void tie(Links& links);

    // The support, as far as it is proven.
    double support() const;

private:
    bool can_swap(int one, int other) const;
};

}  // namespace asyncfsm
