#include "partition/neighbourhood.hpp"

#include <stdexcept>

namespace asyncfsm {

Neighbourhood::Neighbourhood(const WaveCandidate& candidate, int root, std::vector<Vertex> roots)
    : candidate(candidate) {
    order = candidate.order_from(root, distances);
    images[root] = std::move(roots);
    box = candidate.ranges;
}

bool Neighbourhood::restart() {
    const int root = order[0];
    std::erase_if(images[root], [&](Vertex image) {
        return image < box[root].begin || image >= box[root].end ||
               candidate.has(candidate.bits.confirmed, root, image);
    });
    for (const int vertex : order)
        if (vertex != root) images[vertex] = std::vector<Vertex>();
    rows.clear();
    layer = 0;
    return !images[root].empty();
}

bool Neighbourhood::is_empty() const {
    return std::ranges::any_of(
        order, [&](int vertex) { return distances[vertex] <= layer && images[vertex].empty(); });
}

// The edges from this layer onwards, and those within it.
std::vector<std::pair<int, WaveCandidate::Side>> Neighbourhood::next_sides() const {
    std::vector<std::pair<int, WaveCandidate::Side>> found;
    for (const int from : order)
        for (const WaveCandidate::Side& side : candidate.sides[from])
            if (distances[from] == layer &&
                std::pair(distances[side.other], side.other) > std::pair(layer, from))
                found.emplace_back(from, side);
    return found;
}

// A request is the longest answer allowed, then for each edge its far vertex, kind, longest row,
// range of targets, and sources. The answer is each source's row, after its length.
std::vector<Message> Neighbourhood::requests(size_t most_words) const {
    const Partition& partition = candidate.partition;
    for (const Rows& held : rows) most_words -= std::min(most_words, held.arcs.size());
    const size_t for_one_embedding = candidate.pattern.edges.size() * (candidate.pattern.size + 1);
    const size_t each = std::clamp<size_t>(most_words / partition.count, for_one_embedding, UINT32_MAX);
    std::vector<Message> messages(partition.count, Message{uint32_t(each)});
    std::vector<size_t> count_at(partition.count);
    for (const auto& [from, side] : next_sides()) {
        const auto& known = images[side.other];
        const Range range = known.empty() ? box[side.other] : Range{known.front(), known.back() + 1};
        const uint32_t longest = candidate.is_leaf(side.other) ? candidate.pattern.size : UINT32_MAX;
        for (uint32_t owner = 0; owner < partition.count; ++owner) {
            Message& message = messages[owner];
            message.insert(message.end(),
                           {uint32_t(side.other), side.kind, longest, range.begin, range.end, 0});
            count_at[owner] = message.size() - 1;
        }
        for (const Vertex source : images[from]) {
            const uint32_t owner = partition.owner(source);
            messages[owner].push_back(source);
            ++messages[owner][count_at[owner]];
        }
    }
    return messages;
}

std::optional<Message> Neighbourhood::answer(const WaveCandidate& candidate, Received request) {
    Message message;
    for (Received rest = request.subspan(1); !rest.empty(); rest = rest.subspan(6 + rest[5])) {
        const uint32_t vertex = rest[0], kind = rest[1], longest = rest[2], begin = rest[3], end = rest[4];
        for (const Vertex source : rest.subspan(6, rest[5])) {
            const size_t length_at = message.size();
            message.push_back(0);
            for (const auto target : candidate.partition.row(source, kind, {begin, end})) {
                if (!candidate.has(candidate.bits.possible, vertex, Vertex(target))) continue;
                message.push_back(Vertex(target));
                if (++message[length_at] == longest || message.size() > request[0]) break;
            }
            if (message.size() > request[0]) return {};
        }
    }
    return message;
}

void Neighbourhood::absorb(const std::vector<Received>& answers) {
    std::vector<Received> rest = answers;
    const size_t first = rows.size();
    for (const auto& [from, side] : next_sides()) {
        auto& arcs = rows.emplace_back(Rows{from, side, {}}).arcs;
        for (const Vertex source : images[from]) {
            Received& answer = rest[candidate.partition.owner(source)];
            for (const Vertex target : answer.subspan(1, answer[0])) arcs.emplace_back(source, target);
            answer = answer.subspan(1 + answer[0]);
        }
    }
    ++layer;

    // An image must be reached by every edge that leads to its vertex.
    VertexSet reached = 0;
    for (const Rows& fresh : std::span(rows).subspan(first)) {
        const int vertex = fresh.side.other;
        if (distances[vertex] < layer) continue;
        std::vector<Vertex> targets;
        targets.reserve(fresh.arcs.size());
        for (const auto& arc : fresh.arcs) targets.push_back(arc.second);
        std::ranges::sort(targets);
        targets.erase(std::unique(targets.begin(), targets.end()), targets.end());
        if (reached & only(vertex))
            std::erase_if(targets,
                          [&](Vertex target) { return !std::ranges::binary_search(images[vertex], target); });
        images[vertex] = std::move(targets);
        reached |= only(vertex);
    }
}

Neighbourhood Neighbourhood::split() {
    const auto halve = [&](int vertex, Vertex middle) {
        rows.clear();
        Neighbourhood other = *this;
        box[vertex].end = other.box[vertex].begin = middle;
        restart(), other.restart();
        return other;
    };
    int widest = -1;
    const auto width = [&](int vertex) { return vertex < 0 ? 1 : box[vertex].end - box[vertex].begin; };
    for (const int vertex : order) {
        if (vertex != order[0] && candidate.is_leaf(vertex)) continue;
        if (images[vertex].size() > 1) return halve(vertex, images[vertex][images[vertex].size() / 2]);
        if (distances[vertex] == layer + 1 && width(vertex) > width(widest)) widest = vertex;
    }
    if (widest < 0) throw std::logic_error("a single embedding did not fit");
    return halve(widest, box[widest].begin + width(widest) / 2);
}

}  // namespace asyncfsm
