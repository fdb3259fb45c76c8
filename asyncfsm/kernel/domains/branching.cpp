#include "domains/branching.hpp"

#include <utility>

namespace asyncfsm {
namespace {

constexpr uint32_t most_parts = 16;
constexpr Work work_per_order = 200;
constexpr Work work_per_recall = 4000;  // that a nogood saves, at a guess

}  // namespace

Branch Branch::whole(int column, Vertex root) {
    Branch branch{column, {}};
    branch.box.fill({0, ~Vertex{0}});
    branch.box[column] = {root, root + 1};
    return branch;
}

Outcome Branching::explore(const Candidate& candidate, Search& search, std::vector<Branch>& branches,
                           Work first_round, Work longest_round) {
    const Branch branch = branches.back();
    branches.pop_back();
    if (!filter.load(candidate, branch.box)) return Outcome::refuted;
    bool is_confined = false;
    for (Work round = first_round;; round *= 4) {
        if (!filter.narrow(round)) return Outcome::refuted;
        const int vertex = vertex_to_split(candidate);
        order.make(candidate, filter.scope, branch.column);
        filter.work += work_per_order;
        // Parts get more filtering, which is what closes cycles, but each must learn its nogoods again.
        const bool learns = !candidate.has_cycle || filter.is_cramped;
        // With only leaves left to choose, the search is a matching and cannot run long.
        const Outcome outcome = search.run(order, branch.root(), vertex < 0 ? endless : round, learns);
        if (outcome != Outcome::undecided) return outcome;
        if (filter.is_stable() && !std::exchange(is_confined, true) &&
            !filter.confine_cycles(branch.column, search.graph, longest_round))
            return Outcome::refuted;
        const bool nogoods_pay = search.recalled * work_per_recall > round;
        if ((filter.is_stable() && !nogoods_pay) || round > longest_round) {
            split(candidate, branch, vertex, branches);
            return outcome;
        }
    }
}

// The vertex with the fewest choices, but more than one; -1 if there is none.
int Branching::vertex_to_split(const Candidate& candidate) const {
    const auto& sizes = filter.scope.sizes;
    int best = -1;
    for (int vertex : members{first_vertices(candidate.pattern.size) & ~candidate.leaves})
        if (sizes[vertex] > 1 && (best < 0 || sizes[vertex] < sizes[best])) best = vertex;
    return best;
}

void Branching::split(const Candidate& candidate, Branch branch, int vertex,
                      std::vector<Branch>& branches) const {
    const uint32_t per_part = (filter.scope.sizes[vertex] + most_parts - 1) / most_parts;
    const size_t first = branches.size();
    uint32_t seen = 0;
    for_each_bit(filter.scope.domains[vertex], candidate.column_of(vertex).words, [&](Vertex choice) {
        if (seen++ % per_part == 0) {
            branch.box[vertex].begin = choice;
            branches.push_back(branch);
        }
        branches.back().box[vertex].end = choice + 1;
    });
    std::reverse(branches.begin() + first, branches.end());  // hubs first
}

}  // namespace asyncfsm
