#pragma once

#include "base/result.hpp"

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace mcm {

std::string_view trim(std::string_view text);
std::string lower(std::string_view text);

/// Lower case, letters and digits only: the form in which names that people type loosely are compared.
std::string squash(std::string_view text);

/// The pieces between separators, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);

/// The line with this number, counted from 1; empty if there is none.
std::string_view line_of(std::string_view text, int number);

/// The non-empty pieces between any of the separators.
std::vector<std::string_view> words_of(std::string_view text, std::string_view separators = " \t");

/// Decimal or 0x hexadecimal, with an optional sign. A leading zero does not mean octal.
std::optional<std::int64_t> parse_integer(std::string_view text);
std::optional<double> parse_real(std::string_view text);

/// The length of the well-formed UTF-8 sequence that `text` starts with, or 0.
std::size_t utf8_length(std::string_view text);
bool is_utf8(std::string_view text);

std::size_t characters(std::string_view text);

/// The longest start of `text` that has at most `count` characters.
std::string_view clip(std::string_view text, std::size_t count);
/// The columns that printable text takes in a terminal: two for a wide character, none for a combining one.
std::size_t columns(std::string_view text);
/// The longest start of `text` that takes at most `width` columns.
std::string_view clip_to_columns(std::string_view text, std::size_t width);

/// Text that a terminal will only display: control characters and malformed UTF-8 become \xNN.
std::string printable(std::string_view text);

/// Foreign text for use in a message: printable, shortened and in quotes.
std::string quote(std::string_view text);

/// Whether a name is the pattern, or fits it as it would in a shell.
bool fits_pattern(const std::string& pattern, const std::string& name);

/// "a, b or c".
std::string either(std::span<const std::string_view> names);

/// "1 register", "2 registers".
std::string counted(std::uint64_t count, std::string_view noun);

/// The candidate that `word` is most likely a slip for.
std::optional<std::string_view> nearest(std::string_view word, std::span<const std::string_view> candidates);

/// Whether `word` differs from `known` only by case, punctuation, or one slip of the finger.
bool is_slip_for(std::string_view word, std::string_view known);

/// Refuses `word` as a `what`, with the nearest choice or else all of them.
Error unknown(std::string_view what, std::string_view word, std::span<const std::string_view> choices);

/// The enumerator whose name, in any case, is `word`. `names` follows the order of the enumerators.
template <typename Enum>
Result<Enum> parse_choice(std::string_view what, std::string_view word, std::span<const std::string_view> names) {
    for (std::size_t index = 0; index < names.size(); ++index)
        if (lower(names[index]) == lower(word))
            return static_cast<Enum>(index);
    return unknown(what, word, names);
}

} // namespace mcm
