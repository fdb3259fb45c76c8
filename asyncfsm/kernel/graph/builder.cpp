// Sorts an edge list into relations with counting sorts: by vertex, then by relation.
//
// The peak is 28 bytes an edge, while the list (12) is scattered into rows (16). Relations are then
// written one source label at a time.
#include "graph/builder.hpp"

#include <functional>
#include <numeric>

namespace asyncfsm {
namespace {

// Stands in for a kind, in no space, where the graph has a single relation.
struct OnlyKind {
    OnlyKind(Kind = 0) {}
    operator Kind() const { return 0; }
};

template <class KindType>
struct Arc {
    uint32_t target;
    [[no_unique_address]] KindType kind;

    uint64_t key() const { return uint64_t{target} << 32 | kind; }
    bool operator==(const Arc& other) const { return key() == other.key(); }
    bool operator<(const Arc& other) const { return key() < other.key(); }
};

// Every vertex's arcs, by the builder's vertex codes.
template <class Arc>
struct Rows {
    Array<uint32_t> starts;
    Array<Arc> arcs;  // with some to spare, to look ahead into

    uint32_t degree(uint32_t vertex) const { return starts[vertex + 1] - starts[vertex]; }
    std::span<Arc> operator[](uint32_t vertex) { return {arcs.data() + starts[vertex], degree(vertex)}; }
};

// How far a loop looks ahead, to have memory fetched by the time that it gets there.
constexpr size_t ahead = 32;

struct Place {
    Label label;
    Vertex vertex;
};

void write_texts(FileWriter& file, Section starts, Section bytes, const TextList& texts) {
    file.put(starts, texts.view().starts);
    file.put(bytes, texts.view().bytes);
}

// Gives the labels that occur new codes in the order of their texts, and returns those texts.
template <class Items, class LabelOf>
TextList sort_labels(const LabelInterner& known, Items& items, LabelOf label_of, uint32_t& has_missing) {
    std::vector<Label> codes(known.texts.size(), no_code), used;
    for (auto& item : items)
        if (const Label label = std::invoke(label_of, item); codes[label] == no_code)
            codes[label] = 0, used.push_back(label);
    has_missing = codes[0] != no_code;
    std::ranges::sort(used, {}, [&](Label label) { return known.text(label); });
    TextList texts;
    for (const Label label : used) codes[label] = texts.append(known.texts[label]);
    for (auto& item : items) std::invoke(label_of, item) = codes[std::invoke(label_of, item)];
    return texts;
}

template <class Arc>
Rows<Arc> scatter(Array<Builder::Edge> edges, uint32_t vertex_count, bool directed) {
    Rows<Arc> rows{Array<uint32_t>(size_t{vertex_count} + 1), Array<Arc>(2 * edges.size() + ahead)};
    auto& ends = rows.starts;
    for (size_t at = 0; at < edges.size(); ++at) {
        const auto& soon = edges[std::min(at + ahead, edges.size() - 1)];
        __builtin_prefetch(&ends[soon.from]), __builtin_prefetch(&ends[soon.to]);
        ++ends[edges[at].from], ++ends[edges[at].to];
    }
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    for (size_t at = 0; at < edges.size(); ++at) {
        if (at + 2 * ahead < edges.size()) {
            const auto &soon = edges[at + ahead], &later = edges[at + 2 * ahead];
            for (const uint32_t end : {later.from, later.to}) __builtin_prefetch(&ends[end]);
            for (const uint32_t end : {soon.from, soon.to}) __builtin_prefetch(&rows.arcs[ends[end] - 1]);
        }
        const auto [from, to, label] = edges[at];
        rows.arcs[--ends[from]] = {to, arc_kind(label)};
        rows.arcs[--ends[to]] = {from, arc_kind(label, directed)};
    }
    return rows;
}

// Only a row that reaches one neighbour by several kinds of arc needs sorting to find its repeats.
template <class Arc>
void collapse_repeats(Rows<Arc>& rows) {
    const uint32_t vertex_count = rows.starts.size() - 1;
    Array<uint32_t> last_kept(vertex_count, no_code);
    Arc* const arcs = rows.arcs.data();
    uint32_t end = 0;
    for (uint32_t vertex = 0; vertex < vertex_count; ++vertex) {
        const uint32_t start = end;
        bool needs_sorting = false;
        for (const Arc& next : rows[vertex]) {
            __builtin_prefetch(&last_kept[(&next)[ahead].target]);
            const Arc arc = next;
            const uint32_t earlier = last_kept[arc.target];
            if (earlier >= start && earlier < end && arcs[earlier].target == arc.target) {
                if (arcs[earlier].kind == arc.kind) continue;
                needs_sorting = true;
            }
            last_kept[arc.target] = end;
            arcs[end++] = arc;
        }
        if (needs_sorting) {
            std::sort(arcs + start, arcs + end);
            end = std::unique(arcs + start, arcs + end) - arcs;
        }
        rows.starts[vertex] = start;
    }
    rows.starts.back() = end;
}

// Sorts `items` by a key below `key_count`, keeping ties in order. Returns where each key starts.
template <class Key>
std::vector<uint32_t> counting_sort(std::vector<uint32_t>& items, size_t key_count, Key key) {
    std::vector<uint32_t> starts(key_count + 1), sorted(items.size());
    for (const uint32_t item : items) ++starts[key(item)];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (size_t at = items.size(); at-- > 0;) sorted[--starts[key(items[at])]] = items[at];
    items = std::move(sorted);
    return starts;
}

// Sorts each row of a relation, counts its sources, and turns row lengths into row starts.
void finish_rows(Relation& relation, bool has_row_starts, uint32_t label_size, Vertex* targets,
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

// What an arc leads to. With its source's label, that is its relation.
struct Heading {
    Label target;
    Kind kind;
    uint32_t relation = no_code;  // the latest with this heading
};

// From here on an arc holds its target's final number, and its heading's in place of its kind.
template <class Arc>
std::vector<Heading> renumber(Rows<Arc>& rows, const Array<Place>& places) {
    std::vector<Heading> headings;
    CodeTable numbers;
    for (Arc& arc : std::span(rows.arcs).first(rows.starts.back())) {
        __builtin_prefetch(&places[(&arc)[ahead].target]);
        const Place place = places[arc.target];
        arc = {place.vertex, numbers.find_or_add(uint64_t{place.label} << 32 | arc.kind, CodeTable::any, [&] {
                   headings.push_back({place.label, arc.kind});
                   return headings.size() - 1;
               })};
    }
    return headings;
}

// Writes the relations that leave one label, whose vertices are `sources`, and adds them to `all`.
template <class Arc>
void write_relations(FileWriter& file, const Graph& sizes, Label label, std::span<const uint32_t> sources,
                     Rows<Arc>& rows, std::vector<Heading>& headings, std::vector<Relation>& all) {
    const auto row_of = [&](Vertex source) {
        if (source + ahead < sources.size()) {
            __builtin_prefetch(&rows.starts[sources[source + ahead]]);
            const auto soon = rows[sources[source + ahead / 2]];
            __builtin_prefetch(soon.data()), __builtin_prefetch(soon.data() + soon.size());
        }
        return rows[sources[source]];
    };
    const size_t first = all.size();
    for (Vertex source = 0; source < sources.size(); ++source)
        for (const Arc& arc : row_of(source)) {
            Heading& heading = headings[arc.kind];
            if (heading.relation == no_code || heading.relation < first) {
                heading.relation = all.size();
                all.push_back({label, heading.target, heading.kind, 0, 0, 0, 0});
            }
            ++all[heading.relation].arc_count;
        }
    const auto relations = std::span(all).subspan(first);
    const auto key = [](const Relation& relation) { return std::pair(relation.target, relation.kind); };
    std::vector<uint32_t> order(relations.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](uint32_t number) { return key(relations[number]); });

    uint64_t arc_count = 0, index_size = 0;
    for (const uint32_t number : order) {
        Relation& relation = relations[number];
        relation.first_arc = arc_count, relation.first_index = index_size;
        arc_count += relation.arc_count;
        index_size += sizes.has_row_starts(relation) ? sources.size() + 1 : relation.arc_count;
    }
    Array<Vertex> targets(arc_count);
    Array<uint32_t> index(index_size), filled(relations.size());
    for (Vertex source = 0; source < sources.size(); ++source)
        for (const auto [target, heading] : row_of(source)) {
            const uint32_t number = headings[heading].relation - first;
            const Relation& relation = relations[number];
            const uint32_t at = filled[number]++;
            targets[relation.first_arc + at] = target;
            if (sizes.has_row_starts(relation))
                ++index[relation.first_index + source + 1];
            else
                index[relation.first_index + at] = source;
        }
    for (Relation& relation : relations) {
        finish_rows(relation, sizes.has_row_starts(relation), sources.size(), &targets[relation.first_arc],
                    &index[relation.first_index]);
        relation.first_arc += file.header[Section::targets].bytes / sizeof(Vertex);
        relation.first_index += file.header[Section::index].bytes / sizeof(uint32_t);
    }
    std::ranges::sort(relations, {}, key);
    file.append(Section::targets, targets);
    file.append(Section::index, index);
}

}  // namespace

void Builder::declare(std::string_view id, MaybeText text) {
    const Label label = vertex_labels.code(text);
    Label& known = labels[vertex(id)];
    if (known != no_code && known != label) {
        const auto shown = [&](Label code) { return code ? quoted(vertex_labels.texts[code]) : "none"; };
        throw BadInput("vertex " + quoted(id) + " has two labels, " + shown(known) + " and " + shown(label));
    }
    known = label;
}

void Builder::write(const std::string& path, std::string_view notes) {
    ids.seal(), vertex_labels.seal(), edge_labels.seal();
    FileWriter file(path);
    Header& header = file.header;
    header.directed = directed;
    header.self_loops = self_loops;
    file.put(Section::notes, notes);

    std::ranges::replace(labels, no_code, Label{0});
    const TextList label_texts =
        sort_labels(vertex_labels, labels, std::identity{}, header.missing_vertex_label);
    write_texts(file, Section::vertex_label_starts, Section::vertex_label_bytes, label_texts);
    write_texts(file, Section::edge_label_starts, Section::edge_label_bytes,
                sort_labels(edge_labels, edges, &Edge::label, header.missing_edge_label));

    const bool has_one_kind = !directed && header[Section::edge_label_starts].bytes == 2 * sizeof(uint32_t);
    if (label_texts.size() == 1 && has_one_kind)
        write_arcs<OnlyKind>(file, label_texts.size());
    else
        write_arcs<Kind>(file, label_texts.size());
}

template <class KindType>
void Builder::write_arcs(FileWriter& file, uint32_t label_count) {
    const size_t edges_held = edges.size();
    auto rows = scatter<Arc<KindType>>(std::move(edges), labels.size(), directed);
    collapse_repeats(rows);
    file.header.repeats = edges_held - rows.starts.back() / 2;

    std::vector<uint32_t> order(labels.size());
    std::iota(order.begin(), order.end(), 0);
    uint32_t top_degree = 0;
    for (const uint32_t vertex : order) top_degree = std::max(top_degree, rows.degree(vertex));
    counting_sort(order, size_t{top_degree} + 1,
                  [&](uint32_t vertex) { return top_degree - rows.degree(vertex); });
    const auto label_starts =
        counting_sort(order, label_count, [&](uint32_t vertex) { return labels[vertex]; });
    file.put(Section::label_starts, label_starts);

    Array<Place> places(order.size());
    {
        const TextList given_ids = std::move(ids.texts);
        TextList sorted_ids;
        std::vector<uint32_t> sorted_origins;
        for (uint32_t at = 0; at < order.size(); ++at) {
            const uint32_t vertex = order[at];
            places[vertex] = {labels[vertex], at - label_starts[labels[vertex]]};
            sorted_ids.append(given_ids[vertex]);
            if (!origins.empty()) sorted_origins.push_back(origins[vertex]);
        }
        write_texts(file, Section::id_starts, Section::id_bytes, sorted_ids);
        file.put(Section::origins, sorted_origins);
    }

    file.place(Section::targets, uint64_t{rows.starts.back()} * sizeof(Vertex));
    file.place(Section::index);
    auto headings = renumber(rows, places);
    Graph sizes;
    sizes.label_starts = label_starts;
    std::vector<Relation> relations;
    for (Label label = 0; label < sizes.label_count(); ++label)
        write_relations(file, sizes, label,
                        std::span(order).subspan(label_starts[label], sizes.label_size(label)), rows,
                        headings, relations);
    file.put(Section::relations, relations);
    file.finish();
}

}  // namespace asyncfsm
