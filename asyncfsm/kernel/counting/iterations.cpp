// Estimates a pattern's count for the cost model, by growing a fixed number of partial matches.
//
// DecoMine (section 6.2) samples edges and then neighbours. Here each round draws the next matches
// evenly from all extensions of the present ones, and the first round draws vertices by degree, so
// hubs are sampled as often as they matter. The seed is fixed, so every worker makes the same plan.
#include <array>

#include "chance/random.hpp"
#include "counting/program.hpp"

namespace asyncfsm::counting {
namespace {

constexpr int64_t work_per_round = 50'000;
constexpr size_t fewest_matches = 8;

struct Match {
    PerVertex<Vertex> vertices;
    double weight;  // how many matches it stands for
};

class IterationSampler {
public:
    IterationSampler(Scopes& scopes, size_t samples) : scopes_(scopes), samples_(samples) {}

    double run() {
        const Node* loop = &scopes_.nodes[scopes_.nodes[top_loop].items.at(0)];
        double iterations = start(*loop);
        while (!loop->items.empty() && !matches_.empty()) {
            variables_.push_back(loop->first);
            loop = &scopes_.nodes[loop->items[0]];
            iterations = extend(*loop);
        }
        return iterations;
    }

private:
    Scopes& scopes_;
    const size_t samples_;
    std::vector<Id> variables_;
    std::vector<Match> matches_;
    Random random_;

    double random() { return random_.fraction(); }

    double start(const Node& loop) {
        const List roots = scopes_.set(loop.second);
        if (roots.empty()) return 0;
        // Samples are evenly spaced on a line, of which each vertex takes its degree plus one.
        const uint32_t* starts = scopes_.graph.views[0].starts;
        const auto end_of = [&](Vertex vertex) { return double(starts[vertex + 1]) + vertex + 1; };
        const double begin = double(starts[roots[0]]) + roots[0];
        const double step = (end_of(roots.back()) - begin) / samples_;
        double iterations = 0;
        for (size_t sample = 0; sample < samples_; ++sample) {
            const double point = begin + (sample + random()) * step;
            const auto root = std::ranges::upper_bound(roots, point, {}, end_of);
            if (root == roots.end() || !scopes_.admits(loop, *root)) continue;
            matches_.push_back({{*root}, step / (scopes_.graph.views[0].degree(*root) + 1)});
            iterations += matches_.back().weight;
        }
        return iterations;
    }

    List extensions(const Match& match, const Node& loop) {
        for (size_t at = 0; at < variables_.size(); ++at) scopes_.bind(variables_[at], match.vertices[at]);
        return scopes_.set(loop.second);
    }

    // Grows the matches by one loop. If no sample survives, the estimate is small but not zero.
    double extend(const Node& loop) {
        std::vector<double> ends;
        double total = 0, before = 0;
        scopes_.work_left = work_per_round;
        // Where sets are long, a random few of the matches stand in for all.
        for (size_t at = 0; at < matches_.size() && (scopes_.work_left > 0 || at < fewest_matches); ++at) {
            std::swap(matches_[at], matches_[at + size_t(random() * (matches_.size() - at))]);
            ends.push_back(total += matches_[at].weight * extensions(matches_[at], loop).size());
            before += matches_[at].weight;
        }
        const double scale = double(matches_.size()) / ends.size();
        for (double& end : ends) end *= scale;
        total *= scale, before *= scale;
        matches_.resize(ends.size());
        const double least = before / samples_ / 4, step = total / samples_;
        if (loop.items.empty() && !loop.third && loop.others.empty()) return std::max(total, least);

        std::vector<Match> next;
        double point = random() * step;
        for (size_t at = 0; at < matches_.size(); ++at) {
            if (point >= ends[at]) continue;
            Match match = matches_[at];
            const List members = extensions(match, loop);
            for (match.weight = step; point < ends[at]; point += step) {
                const Vertex member = members[size_t(random() * members.size())];
                match.vertices[variables_.size()] = member;
                if (scopes_.admits(loop, member)) next.push_back(match);
            }
        }
        matches_ = std::move(next);
        return matches_.empty() ? std::max(step / 4, least) : matches_.size() * step;
    }
};

}  // namespace

std::pair<double, double> estimate_common_neighbours(const Views& graph, size_t samples) {
    const View& edges = graph.views[0];
    const List starts(edges.starts, graph.all_vertices.size() + 1);
    const double step = double(starts.back()) / samples;
    double common = 0, scanned = 0;
    std::vector<Vertex> room;
    Random random;
    for (size_t sample = 0; step && sample < samples; ++sample) {
        const uint32_t arc = std::min<double>((sample + random.fraction()) * step, starts.back() - 1);
        const List from = edges.row(rank_in(starts, arc + 1) - 1), to = edges.row(edges.targets[arc]);
        room.resize(std::min(from.size(), to.size()));
        common += sets.intersect_lists(from.data(), from.size(), to.data(), to.size(), room.data());
        scanned += room.size();
    }
    return {common * step / 2, scanned * step / 2};
}

double estimate_iterations(Scopes& scopes, size_t samples) { return IterationSampler(scopes, samples).run(); }

}  // namespace asyncfsm::counting
