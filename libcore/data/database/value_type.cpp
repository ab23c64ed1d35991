#include "data/database/value_type.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <bit>

namespace mcm {

std::size_t ValueType::words() const {
    switch (kind) {
    case Kind::u32:
    case Kind::i32:
    case Kind::f32:
    case Kind::sm32:
    case Kind::bcd32: return 2;
    case Kind::u48:
    case Kind::i48: return 3;
    case Kind::u64:
    case Kind::i64:
    case Kind::f64: return 4;
    case Kind::mod10k:
    case Kind::hex:
    case Kind::string: return argument;
    default: return 1;
    }
}

unsigned ValueType::width() const {
    return mask() != 0 ? static_cast<unsigned>(std::popcount(mask())) : static_cast<unsigned>(words()) * 16;
}

std::uint16_t ValueType::mask() const {
    switch (kind) {
    case Kind::u8:
    case Kind::i8: return 0xFF;
    case Kind::bit: return static_cast<std::uint16_t>(1U << argument);
    case Kind::bits: return static_cast<std::uint16_t>((2U << last_bit) - (1U << argument));
    default: return 0;
    }
}

bool ValueType::is_twos_complement() const {
    return kind == Kind::i8 || kind == Kind::i16 || kind == Kind::i32 || kind == Kind::i48 || kind == Kind::i64;
}

Result<ValueType> parse_type(std::string_view text) {
    using Base = ValueType::Kind;
    const std::string name = lower(trim(text));
    const auto parts = split(name, ':');
    const auto sized = [&](Base kind, std::int64_t least, std::int64_t most, std::string_view what,
                           int usual) -> Result<ValueType> {
        const auto argument = parts.size() == 2 ? parse_integer(parts[1]).value_or(-1) : -1;
        if (argument < least || argument > most)
            return fail("{} needs {} from {} to {}, as in {}:{}", quote(text), what, least, most, parts[0], usual);
        return ValueType{kind, static_cast<unsigned>(argument)};
    };
    if (parts[0] == "bit")
        return sized(Base::bit, 0, 15, "a bit", 3);
    if (parts[0] == "string" || parts[0] == "hex")
        return sized(parts[0] == "hex" ? Base::hex : Base::string, 1, 125, "a length in registers", 8);
    if (parts[0] == "mod10k")
        return sized(Base::mod10k, 1, 4, "a length in registers", 2);
    if (parts[0] == "bits") {
        const auto ends = split(parts.back(), '-');
        const auto [first, last] =
            std::minmax({parse_integer(ends.front()).value_or(-1), parse_integer(ends.back()).value_or(-1)});
        if (parts.size() != 2 || ends.size() != 2 || first < 0 || last > 15)
            return fail("{} needs its first and last bit, from 0 to 15, as in bits:4-7", quote(text));
        return ValueType{Base::bits, static_cast<unsigned>(first), static_cast<unsigned>(last)};
    }
    const auto kind = parse_choice<Base>("type", name, type_names);
    if (!kind)
        return fail("unknown type {}; use {}", quote(text), either(type_names));
    return ValueType{*kind};
}

std::string format_type(ValueType type) {
    if (type.kind == ValueType::Kind::bits)
        return fmt::format("bits:{}-{}", type.argument, type.last_bit);
    const std::string_view name = type_names[static_cast<std::size_t>(type.kind)];
    return name.ends_with(":N") ? fmt::format("{}{}", name.substr(0, name.size() - 1), type.argument)
                                : std::string(name);
}

} // namespace mcm
