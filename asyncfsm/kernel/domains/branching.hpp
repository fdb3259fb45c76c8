// The search for a root that a plain search could not decide. It filters the domains, searches for
// about as long, and splits the search into branches if that decides nothing.
//
// This is T-FSM's task decomposition (section 3.3). The paper splits at a timeout, into one task for
// each partial embedding. Here a branch is a range for each pattern vertex, so it gets its own
// filtering and matching order, and any worker can take it up.
#pragma once

#include "domains/arc_consistency.hpp"

namespace asyncfsm {

struct Branch {
    int column;
    Box box;

    static Branch whole(int column, Vertex root);
    Vertex root() const { return box[column].begin; }
};

class Branching {
public:
    // Takes the last branch and decides it, or puts its parts in its place. It filters and searches
    // in ever longer rounds, and splits when filtering is done or the rounds get too long.
    Outcome explore(const Candidate& candidate, Search& search, std::vector<Branch>& branches,
                    Work first_round, Work longest_round);

    Work work() const { return filter.work; }

private:
    int vertex_to_split(const Candidate& candidate) const;
    void split(const Candidate& candidate, Branch branch, int vertex, std::vector<Branch>& branches) const;

    ArcConsistency filter;
    MatchingOrder order;
};

}  // namespace asyncfsm
