#pragma once

#include "base/bytes.hpp"
#include "data/database/value.hpp"
#include "data/database/value_names.hpp"
#include "data/database/value_type.hpp"

#include <array>
#include <vector>

namespace mcm {

/// The bytes as they come on the wire, A the most significant. For 64 bits, CDAB reverses all four words. A
/// string only ever has the bytes of each register swapped.
enum class Order : std::uint8_t { abcd, cdab, badc, dcba };

inline constexpr std::array<std::string_view, 4> order_names{"ABCD", "CDAB", "BADC", "DCBA"};

/// How a value lies in registers, and how it is scaled: value = raw * 10 ^ exponent * scale + offset.
struct Codec {
    ValueType type{};
    Order order = Order::abcd;
    double scale = 1;
    double offset = 0;
    /// The raw values that mean "no data". A whole number may also give their bits, as 0x8000 does for an i16 and
    /// -1 for a u64.
    std::vector<Value> missing{};
    ValueNames enumeration{};
    ValueNames flags{};

    bool operator==(const Codec&) const = default;

    /// `words` holds exactly one value. A bit from a coil table is given as a word. The error says why there is
    /// no value: missing, not finite, or not BCD.
    Result<Value> decode(Words words, int exponent = 0) const;

    /// What `decode` gives is made for people: text is in UTF-8, and an f32 has no more digits than tell it from
    /// its neighbours. Where that changes what a conversion would make of it, this is the string's own bytes, or
    /// the f32's own whole number. Otherwise it is null.
    Value exact_form(Words words) const;

    /// The exponent in a scale factor's register. The error says why there is none.
    Result<int> exponent_in(std::uint16_t word) const;

    /// What the enumeration or the flags call a value.
    std::optional<std::string> text_of(const Value& value) const;

    /// The value that a person means by this text: for a string the text, else a name or a number.
    Result<Value> parse(std::string_view text) const;
    /// The number for a name of the enumeration or the flags. Any other value stays as it is.
    Result<Value> resolve(const Value& value) const;

    /// Whether any registers would be taken for this entry of `missing`.
    bool can_be(const Value& marker) const;

    /// Refuses a value that does not fit. A scaled value is rounded to the nearest raw step; an unscaled one
    /// never is. For part of a register, the other bits are those of `old`.
    Result<WordBuffer> encode(const Value& value, std::uint16_t old = 0, int exponent = 0) const;

    /// The nearest whole number, for a whole type that `encode` would not round for. Any other value stays as it
    /// is.
    Value rounded(const Value& value, int exponent) const;

    /// What a counter shows at this value, once it has rolled over as often as its type makes it.
    double rolled_over(double value, int exponent) const;

    /// For part of a register, its bits as they lie on the wire. Otherwise 0.
    std::uint16_t wire_mask() const;
};

} // namespace mcm
