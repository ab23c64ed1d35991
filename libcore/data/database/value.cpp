#include "data/database/value.hpp"

#include "base/text.hpp"

#include <charconv>
#include <cmath>
#include <utility>

namespace mcm {

std::optional<double> as_number(const Value& value) {
    return std::visit(
        []<typename T>(const T& held) -> std::optional<double> {
            if constexpr (std::is_arithmetic_v<T>)
                return static_cast<double>(held);
            else
                return std::nullopt;
        },
        value);
}

Value Whole::value() const {
    if (negative || std::in_range<std::int64_t>(magnitude))
        return static_cast<std::int64_t>(twos_complement());
    return magnitude;
}

std::optional<Whole> as_whole(const Value& value) {
    if (const auto* large = std::get_if<std::uint64_t>(&value))
        return Whole{*large};
    if (const auto* whole = std::get_if<std::int64_t>(&value))
        return Whole{Whole{static_cast<std::uint64_t>(*whole), *whole < 0}.twos_complement(), *whole < 0};
    const auto real = as_number(value);
    if (!real || *real != std::floor(*real) || std::abs(*real) >= 0x1p64)
        return std::nullopt;
    return Whole{static_cast<std::uint64_t>(std::abs(*real)), *real < 0};
}

bool is_less(const Value& left, const Value& right) {
    const auto a = as_whole(left);
    const auto b = as_whole(right);
    if (!a || !b)
        return as_number(left) < as_number(right);
    if (a->negative != b->negative)
        return a->negative;
    return a->negative ? a->magnitude > b->magnitude : a->magnitude < b->magnitude;
}

std::string format_value(const Value& value) {
    return std::visit(
        []<typename T>(const T& held) -> std::string {
            if constexpr (std::is_same_v<T, std::monostate>)
                return {};
            else
                return fmt::format("{}", held);
        },
        value);
}

std::string bits_of_word(std::uint64_t word) {
    return fmt::format("{:04b} {:04b} {:04b} {:04b}", word >> 12U, word >> 8U & 15U, word >> 4U & 15U, word & 15U);
}

std::optional<Value> parse_number(std::string_view text) {
    const std::string word = lower(trim(text));
    if (word == "true" || word == "on")
        return Value(true);
    if (word == "false" || word == "off")
        return Value(false);
    if (const auto integer = parse_integer(word))
        return Value(*integer);
    const bool hex = word.starts_with("0x");
    const std::string_view digits = std::string_view(word).substr(hex ? 2 : 0);
    std::uint64_t large = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), large, hex ? 16 : 10);
    if (error == std::errc() && end == digits.end())
        return Value(large);
    if (const auto real = parse_real(word))
        return Value(*real);
    return std::nullopt;
}

} // namespace mcm
