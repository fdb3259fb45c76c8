// Sorts the rows of arcs into relations, and writes those one source label at a time.
#pragma once

#include <utility>

#include "graph/adjacency.hpp"

namespace asyncfsm {

struct Place {
    Label label;
    Vertex vertex;
};

// Sorts each row of a relation, counts its sources, and turns row lengths into row starts.
inline void finish_rows(Relation& relation, bool has_row_starts, uint32_t label_size, Vertex* targets,
                        uint32_t* index) {
    const auto finish = [&](uint32_t start, uint32_t end) {
        relation.source_count += end > start;
        if (end - start > 1) std::sort(targets + start, targets + end);
    };
    if (has_row_starts) {
        for (Vertex source = 0; source < label_size; ++source)
            finish(index[source], index[source + 1] += index[source]);
        return;
    }
    for (uint32_t start = 0, end = 0; start < relation.arc_count; start = end) {
        while (end < relation.arc_count && index[end] == index[start]) ++end;
        finish(start, end);
    }
}

template <class Arc>
class RelationWriter {
public:
    // Gives each arc its target's final number, and replaces its kind by the number of its Heading.
    RelationWriter(FileWriter& file, const Graph& sizes, Adjacency<Arc>& rows, Array<Place> places)
        : file(file), sizes(sizes), rows(rows) {
        CodeTable numbers;
        const auto renumber = [&](std::span<Arc> arcs) {
            for (size_t at = 0; at < arcs.size(); ++at) {
                __builtin_prefetch(&places[item_ahead(arcs, at).target]);
                const Place place = places[arcs[at].target];
                const Kind kind = arcs[at].kind;
                const auto add = [&] {
                    headings.push_back({place.label, kind});
                    return headings.size() - 1;
                };
                arcs[at] = {place.vertex,
                            numbers.find_or_add(uint64_t{place.label} << 32 | kind, CodeTable::any, add)};
            }
        };
        rows.arcs.for_each_block(renumber, true);
    }

    // Writes the relations that leave one label, in groups of up to `room` bytes.
    void write(Label label, std::span<const uint32_t> sources, size_t room) {
        const size_t first = all.size();
        count_arcs(label, sources);
        const auto key = [](const Relation& relation) { return std::pair(relation.target, relation.kind); };
        std::ranges::sort(std::span(all).subspan(first), {}, key);
        for (Heading* heading : std::exchange(in_use, {})) {
            const auto found = std::ranges::lower_bound(all.begin() + first, all.end(),
                                                        std::pair(heading->target, heading->kind), {}, key);
            heading->relation = found - all.begin();
        }
        for (size_t start = first, stop = first; start < all.size(); start = stop) {
            uint64_t arc_count = 0, index_size = 0;
            for (; stop < all.size(); ++stop) {
                Relation& relation = all[stop];
                const uint64_t own_index =
                    sizes.has_row_starts(relation) ? sources.size() + 1 : relation.arc_count;
                if (stop > start && 4 * (arc_count + relation.arc_count + index_size + own_index) > room)
                    break;
                relation.first_arc = arc_count, relation.first_index = index_size;
                arc_count += relation.arc_count, index_size += own_index;
            }
            if (4 * (arc_count + index_size) > room)
                write_alone(start, sources);
            else
                write_group(start, stop, sources, Array<Vertex>(arc_count), Array<uint32_t>(index_size));
        }
    }

    std::vector<Relation> all;

private:
    // What an arc leads to. With its source's label, that is its relation.
    struct Heading {
        Label target;
        Kind kind;
        uint32_t relation = no_code;  // the latest with this heading
    };

    void count_arcs(Label label, std::span<const uint32_t> sources) {
        const size_t first = all.size();
        for (Vertex source = 0; source < sources.size(); ++source)
            for (const Arc& arc : rows.row(sources, source)) {
                Heading& heading = headings[arc.kind];
                if (heading.relation == no_code || heading.relation < first) {
                    heading.relation = all.size();
                    all.push_back({label, heading.target, heading.kind, 0, 0, 0, 0});
                    in_use.push_back(&heading);
                }
                ++all[heading.relation].arc_count;
            }
    }

    void write_group(size_t start, size_t stop, std::span<const uint32_t> sources, Array<Vertex> targets,
                     Array<uint32_t> index) {
        const auto relations = std::span(all).subspan(start, stop - start);
        Array<uint32_t> filled(relations.size());
        for (Vertex source = 0; source < sources.size(); ++source)
            for (const auto [target, heading] : rows.row(sources, source)) {
                const size_t number = headings[heading].relation - start;
                if (number >= relations.size()) continue;
                const Relation& relation = relations[number];
                const uint32_t at = filled[number]++;
                targets[relation.first_arc + at] = target;
                if (sizes.has_row_starts(relation))
                    ++index[relation.first_index + source + 1];
                else
                    index[relation.first_index + at] = source;
            }
        for (Relation& relation : relations) {
            finish_rows(relation, sizes.has_row_starts(relation), sources.size(),
                        &targets[relation.first_arc], &index[relation.first_index]);
            place_at_end(relation);
        }
        file.append(Section::targets, targets);
        file.append(Section::index, index);
    }

    // Writes a relation that is larger than the room, a block of rows at a time.
    void write_alone(size_t number, std::span<const uint32_t> sources) {
        Relation& relation = all[number];
        place_at_end(relation);
        const bool has_row_starts = sizes.has_row_starts(relation);
        std::vector<uint32_t> targets, index(has_row_starts);
        for (uint32_t source = 0, row_end = 0; source < sources.size(); ++source) {
            const size_t start = targets.size();
            for (const auto [target, heading] : rows.row(sources, source))
                if (headings[heading].relation == number) targets.push_back(target);
            std::sort(targets.begin() + start, targets.end());
            const uint32_t length = targets.size() - start;
            relation.source_count += length > 0;
            has_row_starts ? index.push_back(row_end += length) : index.resize(index.size() + length, source);
            if (targets.size() + index.size() < 1 << 16 && source + 1 < sources.size()) continue;
            file.append(Section::targets, std::exchange(targets, {}));
            file.append(Section::index, std::exchange(index, {}));
        }
    }

    void place_at_end(Relation& relation) {
        relation.first_arc += file.header[Section::targets].bytes / sizeof(Vertex);
        relation.first_index += file.header[Section::index].bytes / sizeof(uint32_t);
    }

    FileWriter& file;
    const Graph& sizes;
    Adjacency<Arc>& rows;
    std::vector<Heading> headings;
    std::vector<Heading*> in_use;  // by the current label
};

}  // namespace asyncfsm
