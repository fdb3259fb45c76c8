// A fetched neighbourhood as a small graph of its own, which the miner's search decides.
#pragma once

#include "domains/checker.hpp"
#include "graph/texts.hpp"
#include "partition/neighbourhood.hpp"

namespace asyncfsm {

class Excerpt {
public:
    Excerpt(const Neighbourhood& neighbourhood, CheckSettings settings, size_t allowance);
    Excerpt(const Excerpt&) = delete;

    // Returns whether it is done. Every root with an embedding here is then confirmed.
    bool search(double seconds);

private:
    void list_vertices(const Neighbourhood& neighbourhood);
    void list_arcs(const Neighbourhood& neighbourhood);
    void open_candidate(const Neighbourhood& neighbourhood);

    const WaveCandidate& candidate;
    PerVertex<Label> labels;                    // of the pattern's vertices, counted from 0
    std::vector<std::vector<Vertex>> by_label;  // the whole graph's number of each vertex here
    CodeTable numbers;                          // and the reverse
    std::vector<uint32_t> label_starts{0}, index;
    std::vector<Relation> relations;
    std::vector<Vertex> targets;
    Graph graph;
    Candidate local;  // the same pattern, on this graph
    std::optional<Checker> checker;
    Agenda agenda;
};

}  // namespace asyncfsm
