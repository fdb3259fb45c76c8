#include "graph/lines.hpp"

#include <charconv>

namespace asyncfsm {

std::string_view Words::unquote(const char*& at, const char* end) {
    std::string& word = unquoted_.emplace_back();
    for (++at; at < end;) {
        const std::string_view rest(at, end - at);
        unsigned ascii = 0;
        if (rest.starts_with("\"\"") || rest.starts_with("\\\"") || rest.starts_with("\\\\")) {
            word += at[1], at += 2;
        } else if (rest.starts_with("\\u00") && rest.size() >= 6 &&
                   std::from_chars(at + 4, at + 6, ascii, 16).ptr == at + 6 && ascii < 128) {
            word += char(ascii), at += 6;
        } else if (*at != '"') {
            word += *at++;
        } else {
            if (++at < end && !is_blank(*at)) throw BadInput("a space must follow the closing quote");
            return word;
        }
    }
    throw BadInput("a quote is never closed");
}

}  // namespace asyncfsm
