#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

namespace mcm {

/// A decoded value. The empty alternative means that there is none: failed, missing or not finite.
using Value = std::variant<std::monostate, bool, std::int64_t, std::uint64_t, double, std::string>;

inline bool is_null(const Value& value) {
    return std::holds_alternative<std::monostate>(value);
}

/// A number or a truth value. Past 2^53, the nearest that a double holds.
std::optional<double> as_number(const Value& value);

/// Any whole number that a register type can hold, signed or not.
struct Whole {
    std::uint64_t magnitude = 0;
    bool negative = false;

    bool operator==(const Whole&) const = default;
    std::uint64_t twos_complement() const { return negative ? ~magnitude + 1 : magnitude; }
    Value value() const;
};

/// Exact. Empty for text, a fraction, and a real number past 64 bits.
std::optional<Whole> as_whole(const Value& value);

/// Compares two numbers, and loses no digit of whole ones.
bool is_less(const Value& left, const Value& right);

/// A number in the fewest digits that read back as itself; a string as it is; nothing for no value.
std::string format_value(const Value& value);

/// "0000 0000 1000 0101", with bit 0 last.
std::string bits_of_word(std::uint64_t word);

/// A number, or true, false, on or off. Whole numbers keep all 64 bits.
std::optional<Value> parse_number(std::string_view text);

} // namespace mcm
