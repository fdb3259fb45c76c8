// The search for hard vertices: filter, search for about as long, and split if that decides nothing.
//
// The top of the search tree thus gets strong pruning and a fresh matching order at every node,
// the bottom stays cheap, and the open branches can go to other workers at any time.
#pragma once

#include "domains/filter.hpp"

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

    Filter filter;
    Plan plan;
};

}  // namespace asyncfsm
