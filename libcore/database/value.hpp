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

/// Exact for every alternative that is a number or a truth value.
std::optional<long double> as_number(const Value& value);

/// A number in the fewest digits that read back as itself; a string as it is; nothing for no value.
std::string format_value(const Value& value);

/// A number, or true, false, on or off. Whole numbers keep all 64 bits.
std::optional<Value> parse_number(std::string_view text);

} // namespace mcm
