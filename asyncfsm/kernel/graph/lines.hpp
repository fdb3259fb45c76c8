// Splits text into lines and lines into fields. Python has made it UTF-8 with "\n" line ends.
#pragma once

#include <deque>

#include "graph/texts.hpp"

namespace asyncfsm {

// Calls `visit` with each line, counting them in `number`, which it adds to any complaint.
template <class Visit>
void for_each_line(std::string_view text, uint64_t& number, Visit visit) {
    try {
        for (; !text.empty(); ++number) {
            const size_t end = std::min(text.find('\n'), text.size());
            visit(text.substr(0, end));
            text.remove_prefix(std::min(end + 1, text.size()));
        }
    } catch (const BadInput& error) {
        throw BadInput("line " + std::to_string(number) + ": " + error.what());
    }
}

constexpr bool is_blank(char letter) { return letter == ' ' || letter == '\t' || letter == '\r'; }

constexpr bool is_comment(std::string_view line) {
    while (!line.empty() && is_blank(line[0])) line.remove_prefix(1);
    return line.starts_with('#') || line.starts_with('%') || line.starts_with("//");
}

// Fields between runs of blanks. One in double quotes may hold blanks, "" or \" for a quote, \\ for
// a backslash and \u00XX for an ASCII character.
class Words {
public:
    // Valid until the next call. A comment may follow the first `needed` fields.
    std::span<const std::string_view> split(std::string_view line, size_t needed) {
        words_.clear();
        if (!unquoted_.empty()) unquoted_.clear();
        const char *at = line.data(), *const end = at + line.size();
        while (true) {
            while (at < end && is_blank(*at)) ++at;
            if (at == end || (*at == '#' && words_.size() >= needed && (at + 1 == end || is_blank(at[1]))))
                return words_;
            if (*at == '"') {
                words_.push_back(unquote(at, end));
                continue;
            }
            const char* const start = at;
            while (at < end && !is_blank(*at)) ++at;
            words_.emplace_back(start, at - start);
        }
    }

private:
    std::string_view unquote(const char*& at, const char* end);

    std::vector<std::string_view> words_;
    std::deque<std::string> unquoted_;
};

}  // namespace asyncfsm
