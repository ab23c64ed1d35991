#include "database/value.hpp"

#include "base/text.hpp"

#include <charconv>

namespace mcm {

std::optional<long double> as_number(const Value& value) {
    return std::visit(
        []<typename T>(const T& held) -> std::optional<long double> {
            if constexpr (std::is_arithmetic_v<T>)
                return static_cast<long double>(held);
            else
                return std::nullopt;
        },
        value);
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
