#include "config/model/toml_guard.hpp"

#include "base/text.hpp"

namespace mcm {
namespace {

/// The index of the last character of the string or comment that starts at `at`.
std::size_t skip_literal(std::string_view text, std::size_t at) {
    const char opener = text[at];
    if (opener == '#')
        return std::min(text.find('\n', at), text.size()) - 1;
    const bool multiline = text.substr(at, 3) == std::string(3, opener);
    const std::string closer(multiline ? 3 : 1, opener);
    for (at += closer.size(); at < text.size(); ++at) {
        if (text[at] == '\\' && opener == '"') {
            ++at;
        } else if (text[at] == '\n' && !multiline) {
            return at - 1;
        } else if (text.substr(at).starts_with(closer)) {
            // Up to two more quotes before the closing three are part of the string.
            const std::size_t run = std::min(text.find_first_not_of(opener, at), text.size()) - at;
            return at + (multiline ? std::min<std::size_t>(run, 5) : 1) - 1;
        }
    }
    return text.size() - 1;
}

Position position_at(std::string_view text, std::size_t at) {
    const std::string_view before = text.substr(0, at);
    const std::size_t line_start = before.rfind('\n') + 1;
    return {static_cast<int>(std::ranges::count(before, '\n')) + 1,
            static_cast<int>(characters(before.substr(line_start))) + 1};
}

} // namespace

bool within_toml_limits(std::string_view text, Findings& findings) {
    int brackets = 0;
    int dots = 0;
    std::size_t values = 0;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char c = text[at];
        if (c == '#' || c == '"' || c == '\'')
            at = skip_literal(text, at);
        if (c == '[' || c == '{')
            ++brackets;
        if (c == ']' || c == '}')
            brackets = std::max(brackets - 1, 0);
        if (c == '.')
            ++dots;
        if (c == '=' || c == ',' || c == '\n')
            dots = 0;
        if (c == '=' || c == ',' || c == '[' || c == '.')
            ++values;

        if (brackets + dots > max_toml_nesting) {
            findings.add("too-large", position_at(text, at),
                         "the nesting is deeper than the limit of {} levels; no key needs more than four",
                         max_toml_nesting);
            return false;
        }
        if (values > max_toml_values) {
            findings.add("too-large", position_at(text, at), "the file is past the limit of {} values; split it",
                         max_toml_values);
            return false;
        }
    }
    return true;
}

} // namespace mcm
