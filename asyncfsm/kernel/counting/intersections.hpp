// Two ways to spend memory on quicker intersections: marking a set that meets many others, and
// keeping the common neighbours of each edge, which most patterns with a triangle ask for again.
#pragma once

#include <cstdlib>
#include <memory>

#include "counting/views.hpp"
#include "sets/sets.hpp"

namespace asyncfsm::counting {

struct Free {
    void operator()(void* memory) const { std::free(memory); }
};
template <class Item>
using Zeroed = std::unique_ptr<Item[], Free>;

// calloc's pages cost nothing until they are touched.
template <class Item>
Zeroed<Item> zeroed(size_t count) {
    if (void* memory = std::calloc(count + 1, sizeof(Item))) return Zeroed<Item>(static_cast<Item*>(memory));
    throw std::bad_alloc();
}

// One step of a binary search. The mask keeps compilers from making a branch, which would miss.
inline const Vertex* halved(const Vertex* at, size_t half, Vertex vertex) {
    return at + (half & (int64_t{at[half - 1]} - vertex) >> 63);
}

// How many members of a sorted list are below `vertex`.
inline size_t rank_in(List list, Vertex vertex) {
    if (list.empty()) return 0;
    const Vertex* at = list.data();
    for (size_t size = list.size(); size > 1; size -= size / 2) at = halved(at, size / 2, vertex);
    return at - list.data() + (*at < vertex);
}

inline bool contains(List list, Vertex vertex) {
    const size_t rank = rank_in(list, vertex);
    return rank < list.size() && list[rank] == vertex;
}

// A set as one bit for each vertex. Intersecting with it costs only the length of the other list.
class Marks {
public:
    void assign(List members, size_t vertices) {
        const size_t words = vertices / 64 + 1;
        if (!bits_) bits_ = zeroed<Word>(words), used_ = zeroed<uint32_t>(words);
        for (size_t at = 0; at < used_count_; ++at) bits_[used_[at]] = 0;
        size_t count = 0;
        Word word = 0;
        uint32_t previous = ~0u;
        for (const Vertex member : members) {
            const bool is_new = member / 64 != previous;
            used_[count] = previous = member / 64, count += is_new;
            bits_[previous] = word = (word & (Word{is_new} - 1)) | Word{1} << member % 64;
        }
        used_count_ = count;
    }

    // Copies the marked members of `list` up to `last`. It may write one place past those.
    size_t filter(List list, Vertex last, Vertex* into) const {
        const Word* bits = bits_.get();
        size_t count = 0;
        for (const Vertex member : list) {
            if (member > last) break;
            into[count] = member, count += has_bit(bits, member);
        }
        return count;
    }

private:
    Zeroed<Word> bits_;
    Zeroed<uint32_t> used_;  // the words that are not zero
    size_t used_count_ = 0;
};

// A set for each arc of view 0, kept from its first use for as long as there is room.
class EdgeSets {
public:
    void allocate(size_t vertices, size_t arcs, size_t room) {
        from_root_ = zeroed<uint32_t>(vertices);
        places_ = zeroed<Place>(arcs), members_ = zeroed<Vertex>(room), room_ = room;
    }

    bool has(size_t arc) const { return places_[arc].start; }
    List operator[](size_t arc) const { return {&members_[places_[arc].start], places_[arc].size}; }

    // A root stays bound for long, so its arcs get an index by their ends.
    uint32_t arc_from_root(const View& edges, Vertex root, Vertex to) {
        if (root != root_)
            for (uint32_t arc = edges.starts[root_ = root]; arc < edges.starts[root + 1]; ++arc)
                from_root_[edges.targets[arc]] = arc;
        return from_root_[to];
    }

    // Has the CPU fetch these sets at once. One at a time, each would be a wait for memory.
    void prefetch(std::span<const uint32_t> arcs) const {
        for (const uint32_t arc : arcs) {
            const List members = (*this)[arc];
            __builtin_prefetch(members.data());
            __builtin_prefetch(members.data() + members.size() / 2);
            __builtin_prefetch(members.data() + members.size() - 1);
        }
    }

    // Both arcs get the one copy.
    void keep(size_t arc, size_t twin, List members) {
        if (used_ + members.size() > room_) return;
        std::ranges::copy(members, &members_[used_]);
        places_[arc] = places_[twin] = {uint32_t(used_), uint32_t(members.size())};
        used_ += members.size();
    }

private:
    struct Place {
        uint32_t start, size;  // A start of zero means unknown.
    };
    Zeroed<Place> places_;
    Zeroed<Vertex> members_;
    size_t used_ = 1, room_ = 0;
    Zeroed<uint32_t> from_root_;
    Vertex root_ = ~Vertex{0};
};

// Finds the arcs from one vertex to the members of a loop, some iterations ahead of the loop.
class ArcsAhead {
public:
    // Whether the arc is among those found. If so, it is `arc()`.
    bool reach(Vertex from, Vertex to) {
        while (next_ < count_ && ends_[next_] < to) ++next_;
        return from == from_ && next_ < count_ && ends_[next_] == to;
    }
    uint32_t arc() const { return arcs_[next_]; }

    // The searches take their steps in turn, so that the CPU overlaps them.
    std::span<const uint32_t> find(const View& edges, Vertex from, List ends) {
        const List row = edges.row(from);
        from_ = from, next_ = 0, count_ = std::min(most, ends.size());
        const Vertex* found[most];
        for (size_t at = 0; at < count_; ++at) found[at] = row.data(), ends_[at] = ends[at];
        for (size_t size = row.size(); size > 1; size -= size / 2)
            for (size_t at = 0; at < count_; ++at) found[at] = halved(found[at], size / 2, ends[at]);
        for (size_t at = 0; at < count_; ++at) arcs_[at] = found[at] - edges.targets;
        return {arcs_, count_};
    }

private:
    static constexpr size_t most = 16;
    Vertex from_ = 0, ends_[most];
    uint32_t arcs_[most];
    size_t next_ = 0, count_ = 0;
};

}  // namespace asyncfsm::counting
