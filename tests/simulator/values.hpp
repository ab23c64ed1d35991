#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// How values lie in registers, written from mcm.toml(5). It shares no code with the product's codecs.

namespace mcm::sim {

using Registers = std::vector<std::uint16_t>;

enum class Type : std::uint8_t {
    u16,
    i16,
    u32,
    i32,
    u48,
    i48,
    u64,
    i64,
    f16,
    f32,
    f64,
    bcd16,
    bcd32,
    sm16,
    sm32,
    mod10k,
    u8,
    i8,
    bit,
    bits,
    string,
    hex,
    boolean
};

struct Shape {
    Type type = Type::u16;
    bool swaps_words = false;
    bool swaps_bytes = false;
    /// The scale is 10 to the minus this.
    int decimals = 0;

    bool operator==(const Shape&) const = default;
    int words() const;
    /// The bits of its register that are its own.
    std::uint16_t mask() const;
    bool is_text() const { return type == Type::string || type == Type::hex; }
    bool is_number() const { return !is_text() && type != Type::bit && type != Type::boolean; }
    bool is_float() const { return type == Type::f16 || type == Type::f32 || type == Type::f64; }
    /// Whether it has room for a value that no other place or time has.
    bool is_telling() const;
    /// Its keys in a tag, each after a comma.
    std::string keys() const;
};

struct Reading {
    double number = 0;
    /// The bytes of a string, or the digits of a hex value.
    std::string text{};
    /// How far a true value may be from this one, since the registers hold it rounded.
    double tolerance = 0;

    bool matches(const Reading& truth) const;
    /// As a person would type it, in UTF-8.
    std::string typed() const;
};

/// `exponent` is the scale factor's. Empty for registers that hold no value of that type.
std::optional<Reading> decode(const Shape& shape, Registers words, int exponent = 0);
/// Empty for a value that does not fit.
std::optional<Registers> encode(const Shape& shape, const Reading& value, int exponent = 0);

/// The registers that stand for a serial number from 1 to 9999. Each word depends on it, so that words of two
/// moments make no value that was ever held.
Registers stamp(const Shape& shape, int serial, bool may_be_negative, bool may_have_accents);

/// The bytes that a device holds for a text that a program has printed.
std::string latin1_of(std::string_view utf8);

} // namespace mcm::sim
