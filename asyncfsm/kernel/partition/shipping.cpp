#include "partition/shipping.hpp"

#include <stdexcept>

namespace asyncfsm {

// Cycles close as early as they can, and leaves come last: they would use up the quota for nothing.
Shipping::Shipping(const WaveCandidate& candidate, int root)
    : outbox(candidate.partition.count), candidate(candidate), order{root}, last_sent(outbox.size()) {
    std::vector<bool> done(candidate.pattern.edges.size());
    const auto place_of = [&](int vertex) { return int(std::ranges::find(order, vertex) - order.begin()); };
    const auto follow = [&](int from, auto is_wanted) {
        for (const WaveCandidate::Side& side : candidate.sides[order[from]]) {
            const int to = place_of(side.other), placed = order.size();
            if (done[side.edge] || !is_wanted(side.other, to < placed)) continue;
            done[side.edge] = true;
            hops.push_back({from, to, side.kind, placed});
            if (to == placed) order.push_back(side.other);
        }
    };
    for (size_t from = 0; from < order.size(); ++from) {
        follow(from, [](int, bool is_placed) { return is_placed; });
        follow(from, [&](int other, bool) { return !candidate.is_leaf(other); });
    }
    for (int from = order.size(); from-- > 0;) follow(from, [](int, bool) { return true; });
    if (hops.size() >> 16) throw std::length_error("the pattern has too many edges");
}

void Shipping::start(std::span<const Vertex> roots, uint32_t quota) {
    for (const Vertex root : roots) {
        images[0] = root;
        if (!candidate.has(candidate.bits.confirmed, order[0], root)) advance(0, std::min(quota, most_quota));
    }
}

void Shipping::send(uint32_t partition, size_t hop, uint32_t quota) {
    const std::span<const Vertex> own(images.data(), hops[hop].placed);
    const auto fresh = std::ranges::mismatch(own, last_sent[partition]).in1;
    Message& message = outbox[partition];
    message.push_back(hop << 16 | quota << 6 | (fresh - own.begin()));
    message.insert(message.end(), fresh, own.end());
    last_sent[partition].assign(own.begin(), own.end());
}

void Shipping::receive(Received message) {
    for (auto word = message.begin(); word != message.end();) {
        const uint32_t header = *word++, hop = header >> 16;
        for (int place = header & 63; place < hops[hop].placed; ++place) images[place] = *word++;
        if (!candidate.has(candidate.bits.confirmed, order[0], images[0]))
            advance(hop, header >> 6 & most_quota);
    }
}

// Returns whether it found an embedding here, which ends the search for this root.
bool Shipping::advance(size_t number, uint32_t quota) {
    const Partition& partition = candidate.partition;
    if (number == hops.size()) {
        for (size_t place = 0; place < order.size(); ++place)
            candidate.set(candidate.bits.confirmed, order[place], images[place]);
        return true;
    }
    const Hop hop = hops[number];
    const Vertex here = images[hop.from];
    if (partition.owner(here) != partition.number) return send(partition.owner(here), number, quota), false;
    if (hop.to < hop.placed)
        return !partition.row(here, hop.kind, {images[hop.to], images[hop.to] + 1}).empty() &&
               advance(number + 1, quota);

    // Each root starts elsewhere in the row, so that their embeddings confirm different vertices.
    const int vertex = order[hop.to];
    const auto row = partition.row(here, hop.kind, candidate.ranges[vertex]);
    const size_t first = options.size();
    for (size_t seen = 0, at = row.empty() ? 0 : (mix(images[0]) >> 32) % row.size(); seen < row.size();
         ++seen) {
        const Vertex option = Vertex(row[at]);
        at = at + 1 == row.size() ? 0 : at + 1;
        if (!candidate.has(candidate.bits.possible, vertex, option) ||
            std::count(&images[0], &images[hop.placed], option))
            continue;
        if (options.size() - first == quota) {
            candidate.set(candidate.bits.postponed, order[0], images[0]);
            break;
        }
        options.push_back(option);
    }
    const uint32_t count = options.size() - first;
    bool found = false;
    for (uint32_t at = 0; at < count && !found; ++at) {
        images[hop.to] = options[first + at];
        found = advance(number + 1, quota / count + (at < quota % count));
    }
    options.resize(first);
    return found;
}

}  // namespace asyncfsm
