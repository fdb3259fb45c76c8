#include "domains/candidate.hpp"

namespace asyncfsm {

void Candidate::open_columns(const Graph& graph) {
    neighbours = pattern.neighbours();
    column_set = 0;
    size_t total = 0;
    for (int vertex = 0; vertex < pattern.size; ++vertex) {
        if (orbit[vertex] != vertex) continue;
        column_set |= only(vertex);
        total += columns[vertex].words = words_for(graph.label_size(pattern.labels[vertex]));
    }
    possible.assign(total, 0);
    confirmed.assign(total, 0);
    size_t offset = 0;
    for (int vertex : members{column_set}) {
        Column& column = columns[vertex];
        column.possible = &possible[offset];
        column.confirmed = &confirmed[offset];
        offset += column.words;
        const uint32_t size = column.inherited_size = graph.label_size(pattern.labels[vertex]);
        std::fill_n(column.possible, size / 64, ~Word{0});
        if (size % 64) column.possible[size / 64] = (Word{1} << size % 64) - 1;
    }
}

void Candidate::weigh(Links& links, bool fraction) {
    for (int vertex : members{column_set}) {
        Column& column = columns[vertex];
        column.weight_count = 0;
        for (int other : members{fraction ? neighbours[vertex] : 0}) {
            const Weight* weights = links.weights(pattern.labels[vertex], pattern.labels[other]);
            const auto end = column.weights.begin() + column.weight_count;
            if (std::find(column.weights.begin(), end, weights) == end)
                column.weights[column.weight_count++] = weights;
        }
        const auto weigh_bits = [&](const Word* bits, uint32_t& count, Tally& tally) {
            count = sets.count_bits(bits, column.words);
            tally = fraction ? 0 : Tally{count} << weight_bits;
            if (fraction && count)
                for_each_bit(bits, column.words, [&](Vertex at) { tally += column.weight(at); });
        };
        weigh_bits(column.possible, column.possible_count, column.possible_tally);
        weigh_bits(column.confirmed, column.confirmed_count, column.confirmed_tally);
    }
}

void Candidate::tie(Links& links) {
    const bool has_cycle = pattern.edges.size() + absent.size() >= size_t(pattern.size);
    const auto add = [&](const std::vector<Edge>& edges, PerVertex<std::vector<Tie>>& lists) {
        for (int vertex = 0; vertex < pattern.size; ++vertex) lists[vertex].clear();
        for (const Edge& edge : edges) {
            const Label from = pattern.labels[edge.from], to = pattern.labels[edge.to];
            const Kind kind = arc_kind(edge.label);
            const Link* forward = links.link(from, to, kind, has_cycle);
            const Link* backward = links.link(to, from, links.graph.reverse(kind), has_cycle);
            lists[edge.from].push_back({edge.to, forward, backward});
            lists[edge.to].push_back({edge.from, backward, forward});
        }
    };
    add(pattern.edges, ties);
    add(absent, absent_ties);
    leaves = 0;
    for (int vertex = 0; vertex < pattern.size; ++vertex) {
        twins[vertex] = 0;
        if (ties[vertex].size() == 1 && absent_ties[vertex].empty()) {
            leaves |= only(vertex);
            continue;
        }
        for (int other = orbit[vertex]; other < vertex; ++other)
            if (orbit[other] == orbit[vertex] && can_swap(vertex, other))
                twins[vertex] |= only(other), twins[other] |= only(vertex);
    }
}

bool Candidate::can_swap(int one, int other) const {
    if ((neighbours[one] ^ neighbours[other]) & ~(only(one) | only(other))) return false;
    for (const auto* lists : {&ties, &absent_ties}) {
        if ((*lists)[one].size() != (*lists)[other].size()) return false;
        for (const Tie& tie : (*lists)[one]) {
            const int end = tie.other == other ? one : tie.other;
            const auto mirrors = [&](const Tie& twin) {
                return twin.other == end && twin.outward == tie.outward;
            };
            if (std::ranges::none_of((*lists)[other], mirrors)) return false;
        }
    }
    return true;
}

double Candidate::support() const {
    Tally least = ~Tally{0};
    for (int vertex : members{column_set}) least = std::min(least, columns[vertex].confirmed_tally);
    return to_support(least);
}

}  // namespace asyncfsm
