#include "base/text.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <clocale>
#include <cwchar>
#include <fnmatch.h>
#include <limits>

namespace mcm {
namespace {

bool is_continuation(char c) {
    return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U;
}

/// The columns of the text's first character. Output is UTF-8 whatever the user's locale, so that locale is not
/// used.
std::size_t first_width(std::string_view text) {
    const std::size_t length = utf8_length(text);
    if (length <= 1)
        return 1;
    unsigned code = static_cast<unsigned char>(text[0]) & (0x7FU >> length);
    for (const char c : text.substr(1, length - 1))
        code = code << 6U | (static_cast<unsigned char>(c) & 0x3FU);
    static auto* const utf8 = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    auto* const before = ::uselocale(utf8);
    const int width = ::wcwidth(static_cast<wchar_t>(code));
    ::uselocale(before);
    return width < 0 ? 1 : static_cast<std::size_t>(width);
}

/// Insertions, deletions, substitutions and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
    for (std::size_t i = 0; i <= a.size(); ++i) {
        for (std::size_t j = 0; j <= b.size(); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            const std::size_t substitution = a[i - 1] == b[j - 1] ? 0 : 1;
            cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + substitution});
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a.size()][b.size()];
}

} // namespace

std::string_view trim(std::string_view text) {
    constexpr std::string_view blanks = " \t\r\n";
    const std::size_t first = text.find_first_not_of(blanks);
    if (first == std::string_view::npos)
        return {};
    return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::string lower(std::string_view text) {
    std::string result(text);
    for (char& c : result)
        if (c >= 'A' && c <= 'Z')
            c = static_cast<char>(c - 'A' + 'a');
    return result;
}

std::string squash(std::string_view text) {
    // The letters from U+00E0 on, and so the capitals from U+00C0 on, without their accents.
    constexpr std::string_view unaccented = "aaaaaaaceeeeiiiidnooooo ouuuuy s";
    std::string result;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const bool accented = text[at] == '\xC3' && at + 1 < text.size();
        const char letter = accented ? unaccented[static_cast<unsigned char>(text[++at]) % 32] : text[at];
        if (std::isalnum(static_cast<unsigned char>(letter)) != 0)
            result += letter;
    }
    return lower(result);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> pieces;
    for (std::size_t end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
        pieces.push_back(text.substr(0, end));
        text.remove_prefix(end + 1);
    }
    pieces.push_back(text);
    return pieces;
}

std::string_view line_of(std::string_view text, int number) {
    for (; number > 1; --number)
        text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
    return text.substr(0, text.find('\n'));
}

std::vector<std::string_view> words_of(std::string_view text, std::string_view separators) {
    std::vector<std::string_view> words;
    for (std::size_t start = text.find_first_not_of(separators); start != std::string_view::npos;) {
        const std::size_t end = std::min(text.find_first_of(separators, start), text.size());
        words.push_back(text.substr(start, end - start));
        start = text.find_first_not_of(separators, end);
    }
    return words;
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
    const bool negative = text.starts_with('-');
    if (negative || text.starts_with('+'))
        text.remove_prefix(1);
    const bool hex = text.starts_with("0x") || text.starts_with("0X");
    if (hex)
        text.remove_prefix(2);
    std::uint64_t magnitude = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), magnitude, hex ? 16 : 10);
    constexpr std::uint64_t largest = std::numeric_limits<std::int64_t>::max();
    if (error != std::errc() || end != text.end() || magnitude > largest + (negative ? 1 : 0))
        return std::nullopt;
    return static_cast<std::int64_t>(negative ? 0 - magnitude : magnitude);
}

std::optional<double> parse_real(std::string_view text) {
    if (text.starts_with('+') && !text.starts_with("+-"))
        text.remove_prefix(1);
    double value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
    if (error != std::errc() || end != text.end())
        return std::nullopt;
    return value;
}

std::size_t utf8_length(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text.front());
    if (lead < 0x80)
        return 1;
    if (lead < 0xC2 || lead > 0xF4)
        return 0;
    const std::size_t length = 2U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
    if (text.size() < length || !std::ranges::all_of(text.substr(1, length - 1), is_continuation))
        return 0;
    const auto second = static_cast<unsigned char>(text[1]);
    const bool overlong = (lead == 0xE0 && second < 0xA0) || (lead == 0xF0 && second < 0x90);
    const bool no_character = (lead == 0xED && second > 0x9F) || (lead == 0xF4 && second > 0x8F);
    return overlong || no_character ? 0 : length;
}

bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        const std::size_t length = utf8_length(text);
        if (length == 0)
            return false;
        text.remove_prefix(length);
    }
    return true;
}

std::size_t characters(std::string_view text) {
    return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, is_continuation));
}

std::string_view clip(std::string_view text, std::size_t count) {
    for (std::size_t at = 0; at < text.size(); ++at)
        if (!is_continuation(text[at]) && count-- == 0)
            return text.substr(0, at);
    return text;
}

std::size_t columns(std::string_view text) {
    std::size_t width = 0;
    for (std::size_t at = 0; at < text.size(); ++at)
        width += is_continuation(text[at]) ? 0 : first_width(text.substr(at));
    return width;
}

std::string_view clip_to_columns(std::string_view text, std::size_t width) {
    for (std::size_t at = 0, used = 0; at < text.size(); ++at) {
        used += is_continuation(text[at]) ? 0 : first_width(text.substr(at));
        if (used > width)
            return text.substr(0, at);
    }
    return text;
}

std::string printable(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const std::size_t length = utf8_length(text);
        const auto lead = static_cast<unsigned char>(text.front());
        const bool c1_control = length == 2 && lead == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0;
        if (length == 0 || lead < 0x20 || lead == 0x7F)
            result += fmt::format("\\x{:02X}", lead);
        else if (c1_control)
            result += fmt::format("\\x{:02X}", static_cast<unsigned char>(text[1]));
        else
            result += text.substr(0, length);
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return result;
}

std::string quote(std::string_view text) {
    const std::string_view shown = clip(text.substr(0, 240), 60);
    return fmt::format("\"{}{}\"", printable(shown), shown.size() < text.size() ? "..." : "");
}

bool fits_pattern(const std::string& pattern, const std::string& name) {
    return pattern == name || ::fnmatch(pattern.c_str(), name.c_str(), 0) == 0;
}

std::string either(std::span<const std::string_view> names) {
    std::string text;
    for (std::size_t index = 0; index < names.size(); ++index) {
        if (index > 0)
            text += index + 1 == names.size() ? " or " : ", ";
        text += names[index];
    }
    return text;
}

std::string counted(std::uint64_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::optional<std::string_view> nearest(std::string_view word, std::span<const std::string_view> candidates) {
    const std::string typed = squash(word.substr(0, 64));
    std::optional<std::string_view> best;
    std::size_t best_distance = typed.size() / 3 + 2;
    for (const std::string_view candidate : candidates) {
        const std::string known = squash(candidate);
        std::size_t distance = edit_distance(typed, known);
        const bool contains = typed.find(known) != std::string::npos || known.find(typed) != std::string::npos;
        if ((contains && std::min(typed.size(), known.size()) >= 4) ||
            (typed.size() == 3 && known.starts_with(typed)))
            distance = std::min<std::size_t>(distance, 2);
        // Where most of a word would have to change, it is another word.
        const bool is_near =
            distance < typed.size() && (distance <= 1 || 2 * distance <= std::max(typed.size(), known.size()));
        if (distance < best_distance && is_near) {
            best = candidate;
            best_distance = distance;
        }
    }
    return best;
}

bool is_slip_for(std::string_view word, std::string_view known) {
    return word != known &&
           edit_distance(squash(word.substr(0, 64)), squash(known)) <= (known.size() > 3 ? 1U : 0U);
}

Error unknown(std::string_view what, std::string_view word, std::span<const std::string_view> choices) {
    const auto guess = nearest(word, choices);
    if (guess && choices.size() > 6)
        return fail("unknown {} {}; did you mean \"{}\"?", what, quote(word), *guess);
    return fail("unknown {} {}; use {}", what, quote(word), either(choices));
}

} // namespace mcm
