#include "domains/examples.hpp"

#include <set>

namespace asyncfsm {

std::vector<std::vector<Vertex>> find_examples(Checker& checker, size_t count) {
    constexpr Work first_effort = 10'000, most_work = 200'000'000;
    const Candidate& candidate = *checker.candidate;
    int root = 0;
    for (int column : members{candidate.column_set})
        if (candidate.columns[column].possible_count < candidate.columns[root].possible_count) root = column;
    std::vector<Vertex> roots;
    for_each_bit(candidate.columns[root].possible, candidate.columns[root].words,
                 [&](Vertex vertex) { roots.push_back(vertex); });

    std::set<std::vector<Vertex>> found, occupied;
    const Work limit = checker.work() + most_work;
    const auto wants_more = [&] {
        if (!checker.indexes.holds_relations) checker.indexes.graph.release_pages();
        return found.size() < count && checker.work() < limit;
    };
    const auto take = [&](bool even_on_the_same_vertices) {
        const std::vector<Vertex> image(checker.search.image.begin(),
                                        checker.search.image.begin() + candidate.pattern.size);
        std::vector<Vertex> vertices = image;
        for (size_t i = 0; i < vertices.size(); ++i)
            vertices[i] += checker.indexes.graph.label_starts[candidate.pattern.labels[i]];
        std::ranges::sort(vertices);
        if (occupied.insert(vertices).second || even_on_the_same_vertices) found.insert(image);
    };

    // One embedding for each root, the easy roots first.
    checker.prepare_search();
    MatchingOrder order;
    Deadline unused(0);
    std::vector<Vertex> waiting = roots;
    bool has_enough = false;
    for (Work effort = first_effort; !waiting.empty() && wants_more(); effort *= 8)
        std::erase_if(waiting, [&](Vertex vertex) {
            if (has_enough || (has_enough = !wants_more())) return true;
            const Outcome outcome = checker.try_vertex(order, root, vertex, effort, unused);
            if (outcome == Outcome::found) take(false);
            return outcome != Outcome::undecided;
        });

    // Then any other embeddings.
    order.make(candidate, Scope::whole(candidate), root, false);
    checker.search.wants_more = [&] { return take(true), wants_more(); };
    for (size_t at = 0; at < roots.size() && wants_more(); ++at)
        checker.search.run(order, roots[at], limit - checker.work());
    checker.search.wants_more = nullptr;
    return {found.begin(), found.end()};
}

}  // namespace asyncfsm
