#include "mining/entry.hpp"

namespace asyncfsm {

void append_edges(Words& words, const std::vector<Edge>& edges) {
    for (const Edge& edge : edges) words.push_back(edge.label | Word{edge.to} << 32 | Word{edge.from} << 48);
}

void read_edges(std::span<const Word> words, std::vector<Edge>& edges) {
    edges.clear();
    for (Word edge : words) edges.push_back({uint16_t(edge >> 48), uint16_t(edge >> 32), uint32_t(edge)});
}

void append_key(Words& words, const Pattern& pattern, const PerVertex<uint8_t>& orbit) {
    words.push_back(pattern.size | Word{pattern.edges.size()} << 32);
    for (int vertex = 0; vertex < pattern.size; ++vertex)
        words.push_back(pattern.labels[vertex] | Word{orbit[vertex]} << 32);
    append_edges(words, pattern.edges);
}

void read_key(Key key, Pattern& pattern, PerVertex<uint8_t>& orbit) {
    pattern.size = uint32_t(key[0]);
    for (int vertex = 0; vertex < pattern.size; ++vertex) {
        pattern.labels[vertex] = uint32_t(key[1 + vertex]);
        orbit[vertex] = key[1 + vertex] >> 32;
    }
    read_edges(key.subspan(1 + pattern.size, key[0] >> 32), pattern.edges);
}

Words key_of(const Candidate& candidate) {
    Words key;
    append_key(key, candidate.pattern, candidate.orbit);
    return key;
}

uint64_t hash_key(Key key) {
    uint64_t hash = 0;
    for (Word word : key) hash = mix(hash + word + 1);
    return hash ^ hash >> 32;
}

void append_entry(Words& words, const Candidate& candidate, double support, float cost) {
    const size_t start = words.size();
    words.push_back(0);
    words.push_back(std::bit_cast<Word>(support));
    append_key(words, candidate.pattern, candidate.orbit);
    for (int vertex : members{candidate.column_set}) {
        const Column& column = candidate.columns[vertex];
        const size_t stored = std::min<size_t>(column.possible_count, column.words);
        words.push_back(column.confirmed_count | Word{stored} << 32);
        if (stored == column.words)
            words.insert(words.end(), column.possible, column.possible + column.words);
        else
            for_each_bit(column.possible, column.words, [&](Vertex member) { words.push_back(member); });
    }
    words[start] = (words.size() - start) | Word{std::bit_cast<uint32_t>(cost)} << 32;
}

PerVertex<StoredDomain> Entry::domains() const {
    PerVertex<StoredDomain> domains;
    const Word* at = key().data() + key().size();
    for (int vertex = 0; vertex < size(); ++vertex) {
        if (const int orbit = key()[1 + vertex] >> 32; orbit != vertex) {
            domains[vertex] = domains[orbit];
            continue;
        }
        domains[vertex] = {uint32_t(*at), {at + 1, size_t(*at >> 32)}};
        at += 1 + domains[vertex].words.size();
    }
    return domains;
}

void open_key(Key key, const Graph& graph, Candidate& candidate) {
    read_key(key, candidate.pattern, candidate.orbit);
    read_edges(key.subspan(1 + candidate.pattern.size + candidate.pattern.edges.size()), candidate.absent);
    candidate.pattern.directed = graph.directed;
    candidate.sub_patterns.clear();
    candidate.open_columns(graph);
}

void open_entry(Entry entry, const Graph& graph, Candidate& candidate) {
    open_key(entry.key(), graph, candidate);
    const auto domains = entry.domains();
    for (int vertex : members{candidate.column_set})
        domains[vertex].narrow(candidate.columns[vertex].possible, candidate.columns[vertex].words);
}

void StoredDomain::narrow(Word* bits, size_t bit_words) const {
    if (words.size() == bit_words) return sets.intersect_bits(bits, bits, words.data(), bit_words);
    size_t done = 0;
    for (auto member = words.begin(); member != words.end();) {
        const size_t word = *member / 64;
        Word mask = 0;
        for (; member != words.end() && *member / 64 == word; ++member) mask |= Word{1} << *member % 64;
        std::fill(bits + done, bits + word, 0);
        bits[word] &= mask;
        done = word + 1;
    }
    std::fill(bits + done, bits + bit_words, 0);
}

}  // namespace asyncfsm
