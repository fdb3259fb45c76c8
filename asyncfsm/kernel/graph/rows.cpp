#include "graph/rows.hpp"

#include "graph/lines.hpp"

namespace asyncfsm {
namespace {

// Splits the line at `at` into exactly as many cells, and moves `at` to its end.
bool split(const char*& at, const char* end, char delimiter, std::span<std::string_view> cells) {
    const auto is_padding = [&](char letter) {
        return is_blank(letter) && (letter != delimiter || letter == ' ');
    };
    for (std::string_view& cell : cells) {
        if (&cell != cells.data() && delimiter != ' ' && (at == end || *at++ != delimiter)) return false;
        while (at < end && is_padding(*at)) ++at;
        const char* const start = at;
        size_t quotes = 0;
        for (; at < end && *at != delimiter && *at != '\n' && (*at != '\t' || delimiter != ' '); ++at)
            quotes += *at == '"';
        cell = {start, size_t(at - start)};
        if (quotes == 0) continue;
        if (quotes != 2 || cell.front() != '"' || cell.back() != '"' || delimiter == ' ') return false;
        cell = cell.substr(1, cell.size() - 2);
    }
    while (at < end && is_padding(*at)) ++at;
    return at == end || *at == '\n';
}

// Whether the cell has nothing at its ends that Python would strip: a control character, or a space
// of any kind. Those beyond ASCII start with the bytes C2 or E1 to E3.
bool is_bare(std::string_view cell) {
    const auto may_be_space = [](unsigned char first) {
        return first <= ' ' || first == 0xc2 || (first >= 0xe1 && first <= 0xe3);
    };
    if (cell.empty()) return false;
    size_t last = cell.size() - 1;
    while (last > 0 && (cell[last] & 0xc0) == 0x80) --last;
    return !may_be_space(cell[0]) && !may_be_space(cell[last]);
}

}  // namespace

std::pair<size_t, size_t> add_plain_rows(Builder& builder, std::string_view text,
                                         const EdgeColumns& columns) {
    if (std::max({columns.source, columns.target, columns.label.value_or(0)}) >= columns.width)
        throw std::invalid_argument("no such column");
    std::vector<std::string_view> cells(columns.width);
    const char *row = text.data(), *const end = row + text.size();
    size_t lines = 0;
    // Rows wait in a batch while their vertices' codes are fetched from memory.
    std::vector<std::tuple<std::string_view, std::string_view, MaybeText>> batch;
    const auto add_batch = [&] {
        for (const auto& [source, target, label] : batch) builder.add_edge(source, target, label);
        batch.clear();
    };
    for (const char* at = row; row < end && split(at, end, columns.delimiter, cells); ++lines) {
        const std::string_view source = cells[columns.source], target = cells[columns.target];
        MaybeText label;
        if (columns.label && !cells[*columns.label].empty()) label = cells[*columns.label];
        if (!is_bare(source) || !is_bare(target) || (label && !is_bare(*label)) || is_comment(cells[0]) ||
            source == columns.source_name)
            break;
        builder.ids.prefetch(source), builder.ids.prefetch(target);
        batch.emplace_back(source, target, label);
        if (batch.size() == 64) add_batch();
        row = at += at < end;
    }
    add_batch();
    return {row - text.data(), lines};
}

}  // namespace asyncfsm
