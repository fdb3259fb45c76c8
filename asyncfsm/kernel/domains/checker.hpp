// Decides a candidate's domains, one graph vertex at a time, within a time slice.
//
// The work is an agenda: scans over the columns, in passes of rising effort, so that a slow vertex
// is postponed until the quick ones have had their say; and branches, the open parts of searches
// that outlived a slice. Whatever is left of the agenda is plain data for any worker to go on with.
#pragma once

#include <chrono>

#include "domains/branching.hpp"

namespace asyncfsm {

struct Pass {
    Work effort;     // for each vertex; with `endless` the search goes on until it is decided
    bool to_decide;  // leaves a column once it reaches the threshold
};

struct Settings {
    double threshold = 1;
    bool fraction = false;
    bool lazy = false;
    std::vector<Pass> passes;
    Work plain_effort = 0;   // what a search may spend before it turns to filtering and splitting
    Work longest_round = 0;  // of filtering or searching without a look at the clock
};

struct Scan {
    int pass, column;
    Vertex begin, end;
};

struct Agenda {
    std::vector<Scan> scans;
    std::vector<Branch> branches;                     // taken from the back
    std::vector<std::pair<int, Vertex>> in_branches;  // columns and roots that scans leave alone
};

enum class Verdict { frequent, infrequent, open };

class Deadline {
public:
    explicit Deadline(double seconds) : end(now() + seconds), stride(seconds > 0 ? 20'000 : 0) {}
    static double now() {
        return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
    }
    bool has_passed() const { return now() >= end; }
    // Reads the clock only once in a while.
    bool has_passed(Work work) {
        if (work < next_look) return false;
        next_look = work + stride;
        return has_passed();
    }

private:
    double end;
    Work stride, next_look = 0;
};

class Checker {
public:
    Checker(const Graph& graph, Settings settings)
        : settings(std::move(settings)), links(graph), search(graph) {}

    // Call once the candidate's bits are set, and before any of the rest.
    void begin();
    Verdict verdict() const;
    VertexSet finished_columns() const;
    void plan_all_scans(Agenda& agenda) const;
    Verdict check(Agenda& agenda, Deadline deadline);

    // Searches for an embedding with `root` in the column, leaving it in `search.image`.
    Outcome try_vertex(int column, Vertex root, Work effort, Deadline& deadline);
    // Records the outcome of `try_vertex` in the columns.
    void settle(int column, Vertex root, Outcome outcome);
    void tie();
    Scope whole_scope() const;
    Work work() const { return search.work + branching.work(); }

    Settings settings;
    size_t allowance = 0;  // for the indexes
    Links links;
    Search search;
    Candidate candidate;
    PerVertex<uint32_t> expected_sizes{};  // of the columns, where sampling has told them

private:
    bool is_finished(int column, bool to_decide) const;
    void trim_scans(Agenda& agenda) const;
    bool run_scan(Scan& scan, Agenda& agenda, Deadline& deadline);
    bool run_branch(Agenda& agenda, Deadline& deadline);
    Outcome explore(std::vector<Branch>& branches, Work effort);
    Outcome search_deeply(int column, Vertex root, Work effort, Deadline& deadline);

    Branching branching;
    Tally threshold = 0;
    bool is_tied = false;
    int planned_column = -1;
    Plan plan;
    std::vector<Branch> own_branches;
};

}  // namespace asyncfsm
