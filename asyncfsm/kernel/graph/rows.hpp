// Reads the plain rows of an edge table, which are nearly all of its rows.
//
// It stops at any row that needs judgement (a comment, a quoted delimiter, a missing cell), and
// Python reads that one with its csv module.
#pragma once

#include "graph/builder.hpp"

namespace asyncfsm {

struct EdgeColumns {
    char delimiter;  // a space stands for any run of blanks
    size_t width, source, target;
    std::optional<size_t> label;
    std::string source_name;  // to notice a header that comes again
};

// Returns how many bytes and lines it took from the start of `text`.
std::pair<size_t, size_t> add_plain_rows(Builder& builder, std::string_view text, const EdgeColumns& columns);

}  // namespace asyncfsm
