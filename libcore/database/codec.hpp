#pragma once

#include "base/bytes.hpp"
#include "database/value.hpp"

#include <array>

namespace mcm {

struct ValueType {
    enum class Kind : std::uint8_t { u16, i16, u32, i32, u64, i64, f32, f64, boolean, bcd16, bcd32, bit, string };

    Kind kind = Kind::u16;
    /// The N of bit:N and string:N.
    unsigned argument = 0;

    bool operator==(const ValueType&) const = default;

    /// The registers that one value takes.
    std::size_t words() const;
    bool is_number() const { return kind != Kind::boolean && kind != Kind::bit && kind != Kind::string; }
    bool is_float() const { return kind == Kind::f32 || kind == Kind::f64; }
};

inline constexpr std::array<std::string_view, 13> type_names{
    "u16", "i16", "u32", "i32", "u64", "i64", "f32", "f64", "bool", "bcd16", "bcd32", "bit:N", "string:N"};

Result<ValueType> parse_type(std::string_view text);
std::string format_type(ValueType type);

/// The bytes as they come on the wire, A the most significant. For 64 bits, CDAB reverses all four words. A
/// string only ever has the bytes of each register swapped.
enum class Order : std::uint8_t { abcd, cdab, badc, dcba };

inline constexpr std::array<std::string_view, 4> order_names{"ABCD", "CDAB", "BADC", "DCBA"};

/// How a value lies in registers, and how it is scaled: value = raw * scale + offset.
struct Codec {
    ValueType type{};
    Order order = Order::abcd;
    double scale = 1;
    double offset = 0;
    /// The raw value that means "no data". A whole number may also give its bits, as 0x8000 does for an i16.
    Value missing{};

    bool operator==(const Codec&) const = default;

    /// `words` holds exactly one value. A bit from a coil table is given as a word. The error says why there is
    /// no value: missing, not finite, or not BCD.
    Result<Value> decode(Words words) const;

    /// Refuses a value that does not fit. A scaled value is rounded to the nearest raw step; an unscaled one
    /// never is. For bit:N, the other bits are those of `old`.
    Result<WordBuffer> encode(const Value& value, std::uint16_t old = 0) const;
};

} // namespace mcm
