// One worker's loop over a span of candidates: grow, check, and hand back what the slice left over.
#pragma once

#include <memory>

#include "domains/sampler.hpp"
#include "mining/growth.hpp"

namespace asyncfsm {

// Parents [first, stop) of the previous level, or relations at the first level. The first parent's
// children start at `first_child`, and those of a lone parent may end at `stop_child`.
struct Span {
    size_t first, stop, first_child, stop_child;
};
constexpr size_t all_children = ~uint32_t{0};

struct Harvest {
    Words entries;
    std::vector<uint32_t> covered;  // patterns of the previous level
    std::vector<Span> rest;
    bool left_open = false;     // whether the checker holds a candidate that outlived its slice
    bool is_straggler = false;  // whether that is because sampling expects it to
    size_t patterns = 0, candidates = 0;
    std::vector<Estimate> estimates;  // one for each entry, when sampling
    Work work = 0;
    double exact_work = 0;  // what sampling expects these candidates to take
};

// What a sampled run has to say about a level. It orders the work, and decides nothing.
struct Advice {
    std::shared_ptr<Level> forecast;  // the sampled candidates
    std::shared_ptr<Level> early;     // patterns that idle workers have checked ahead of time
    double straggler_work = 0;
};

// Which sub-patterns a frequent pattern makes redundant.
enum class Covers { none, same_support, all };

class Miner {
public:
    Miner(const Graph& graph, Settings settings, Limits limits, Covers covers)
        : checker(graph, std::move(settings)),
          graph(graph),
          growth(graph, std::move(limits)),
          covers(covers) {}

    void load_extensions(Level& edges) { extensions.emplace(graph, edges); }

    // Starts candidates for `seconds`, and gives each half that long. `parents` is null at the first level.
    // Children are listed by `level_threshold`, so that spans stay valid when the threshold rises.
    Harvest grow(Level* parents, Span span, double level_threshold, double seconds, size_t most_patterns);

    // Works on the checker's candidate and the agenda, and adds it to the harvest if it is frequent.
    void check(Harvest& harvest, double seconds);

    // The highest support of an allowed edge among relations from `first` on, if above `best`, and
    // the relation to go on from.
    std::pair<double, size_t> best_edge(size_t first, double best, double seconds);

    // Checks the patterns that are forecast to be frequent, from number `first` on, before their turn.
    Harvest anticipate(Level& forecast, size_t first, double seconds);

    Checker checker;
    std::optional<Sampler> sampler;
    Advice advice;
    Agenda agenda;
    std::vector<SubPattern> inside;

private:
    void judge(Harvest& harvest, double seconds);
    void sample(Harvest& harvest);
    bool follow_advice(Harvest& harvest);
    Key candidate_key();
    void count_frequent(Harvest& harvest, double support);

    const Graph& graph;
    Growth growth;
    Covers covers;
    Words key;
    std::optional<Extensions> extensions;
};

}  // namespace asyncfsm
