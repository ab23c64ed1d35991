#pragma once

#include "base/result.hpp"

#include <array>
#include <cstdint>
#include <string>

namespace mcm {

struct ValueType {
    /// In the order of type_names.
    enum class Kind : std::uint8_t {
        u16,
        i16,
        u32,
        i32,
        u64,
        i64,
        f32,
        f64,
        boolean,
        bcd16,
        bcd32,
        bit,
        string,
        u8,
        i8,
        bits,
        u48,
        i48,
        f16,
        sm16,
        sm32,
        mod10k,
        hex
    };

    Kind kind = Kind::u16;
    /// The N in the type's name, or the A of bits:A-B.
    unsigned argument = 0;
    /// The B of bits:A-B.
    unsigned last_bit = 0;

    bool operator==(const ValueType&) const = default;

    /// The registers that one value takes.
    std::size_t words() const;
    /// The bits of a value that is a number.
    unsigned width() const;
    /// For a type that takes part of a register, the bits that are its own. Otherwise 0.
    std::uint16_t mask() const;
    bool is_text() const { return kind == Kind::string || kind == Kind::hex; }
    bool is_number() const { return kind != Kind::boolean && kind != Kind::bit && !is_text(); }
    bool is_float() const { return kind == Kind::f16 || kind == Kind::f32 || kind == Kind::f64; }
    bool is_twos_complement() const;
    bool is_signed() const {
        return is_twos_complement() || kind == Kind::sm16 || kind == Kind::sm32 || kind == Kind::mod10k;
    }
};

inline constexpr std::array<std::string_view, 23> type_names{
    "u16",      "i16", "u32", "i32",      "u64", "i64", "f32", "f64",  "bool", "bcd16",    "bcd32", "bit:N",
    "string:N", "u8",  "i8",  "bits:A-B", "u48", "i48", "f16", "sm16", "sm32", "mod10k:N", "hex:N"};

Result<ValueType> parse_type(std::string_view text);
std::string format_type(ValueType type);

} // namespace mcm
