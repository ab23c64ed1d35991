#include "database/codec.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace mcm {
namespace {

using Kind = ValueType::Kind;

constexpr unsigned longest_string = 125;

bool reverses_words(Order order) {
    return order == Order::cdab || order == Order::dcba;
}
bool reverses_bytes(Order order) {
    return order == Order::badc || order == Order::dcba;
}
bool is_signed(Kind kind) {
    return kind == Kind::i16 || kind == Kind::i32 || kind == Kind::i64;
}
bool is_bcd(Kind kind) {
    return kind == Kind::bcd16 || kind == Kind::bcd32;
}
bool is_scaled(const Codec& codec) {
    return codec.scale != 1 || codec.offset != 0;
}

std::uint16_t in_order(std::uint16_t word, Order order) {
    return reverses_bytes(order) ? swap_bytes(word) : word;
}

std::uint64_t gather(Words words, Order order) {
    std::uint64_t bits = 0;
    for (std::size_t index = 0; index < words.size(); ++index)
        bits = bits << 16U | in_order(words[reverses_words(order) ? words.size() - 1 - index : index], order);
    return bits;
}

WordBuffer scatter(std::uint64_t bits, std::size_t count, Order order) {
    WordBuffer words(count);
    for (std::size_t index = 0; index < count; ++index, bits >>= 16U)
        words[reverses_words(order) ? index : count - 1 - index] =
            in_order(static_cast<std::uint16_t>(bits), order);
    return words;
}

/// Goes through decimal, so that the float 230.1 stays 230.1 and does not become 230.100006103515625.
double widen(float value) {
    return parse_real(fmt::format("{}", value)).value_or(static_cast<double>(value));
}

/// Keeps 15 digits of the larger term, and so drops what only binary arithmetic put there: 2301 * 0.1 is 230.1,
/// and 400 * 0.1 - 40 is 0.
double tidy_sum(double product, double offset) {
    const double largest = std::max(std::abs(product), std::abs(offset));
    if (!std::isnormal(largest))
        return product + offset;
    const int decimals = std::max(14 - static_cast<int>(std::floor(std::log10(largest))), 0);
    return parse_real(fmt::format("{:.{}f}", product + offset, decimals)).value_or(product + offset) +
           0.0; // never -0
}

Value decode_string(Words words, Order order) {
    std::string text;
    for (const std::uint16_t word : words) {
        text += static_cast<char>(high_byte(in_order(word, order)));
        text += static_cast<char>(low_byte(in_order(word, order)));
    }
    text.resize(std::min(text.find('\0'), text.size()));
    return is_utf8(text) ? text : from_windows_1252(text);
}

Result<Value> decode_raw(std::uint64_t bits, ValueType type) {
    switch (type.kind) {
    case Kind::i16: return Value(std::int64_t{static_cast<std::int16_t>(bits)});
    case Kind::i32: return Value(std::int64_t{static_cast<std::int32_t>(bits)});
    case Kind::u64: return Value(bits);
    case Kind::f32: return Value(widen(std::bit_cast<float>(static_cast<std::uint32_t>(bits))));
    case Kind::f64: return Value(std::bit_cast<double>(bits));
    case Kind::boolean: return Value(bits != 0);
    case Kind::bit: return Value((bits >> type.argument & 1U) != 0);
    case Kind::bcd16:
    case Kind::bcd32: {
        const std::string digits = fmt::format("{:X}", bits);
        if (const auto value = parse_integer(digits))
            return Value(*value);
        return fail("0x{} is not BCD", digits);
    }
    default: return Value(static_cast<std::int64_t>(bits));
    }
}

bool is_missing(const Codec& codec, std::uint64_t bits, const Result<Value>& raw) {
    const auto marker = as_number(codec.missing);
    if (!marker)
        return false;
    const bool whole = !std::holds_alternative<double>(codec.missing);
    // A small whole number given for a float is a value; as bits it would be a subnormal that nobody means.
    if (whole && *marker == static_cast<long double>(bits) && (!codec.type.is_float() || bits >= 0x800000))
        return true;
    const auto value = raw ? as_number(*raw) : std::nullopt;
    if (value && codec.type.kind == Kind::f32 && std::abs(*marker) <= 3.4028236e38L)
        return static_cast<float>(*value) == static_cast<float>(*marker);
    return value == marker;
}

Result<WordBuffer> encode_string(const Value& value, const Codec& codec) {
    const auto* given = std::get_if<std::string>(&value);
    if (given == nullptr)
        return fail("{} takes text, not {}", format_type(codec.type), format_value(value));
    const std::size_t room = codec.type.words() * 2;
    if (given->size() > room)
        return fail("{} has {} bytes, and {} holds {}", quote(*given), given->size(), format_type(codec.type),
                    room);
    std::string text = *given;
    text.resize(room);
    WordBuffer words;
    for (std::size_t at = 0; at < room; at += 2)
        words.push_back(in_order(word_at(bytes_of(text), at), codec.order));
    return words;
}

Result<std::uint64_t> encode_float(long double raw, ValueType type) {
    const auto wide = static_cast<double>(raw);
    const auto narrow = static_cast<float>(raw);
    if (type.kind == Kind::f64 && std::isfinite(wide))
        return std::bit_cast<std::uint64_t>(wide);
    if (!std::isfinite(narrow) || (narrow == 0 && raw != 0))
        return fail("is outside the range of {}", format_type(type));
    return std::uint64_t{std::bit_cast<std::uint32_t>(narrow)};
}

Result<std::uint64_t> encode_whole(long double raw, ValueType type) {
    const int bits = static_cast<int>(type.words()) * 16;
    const long double least = is_signed(type.kind) ? -std::ldexp(1.0L, bits - 1) : 0;
    long double most = std::ldexp(1.0L, is_signed(type.kind) ? bits - 1 : bits) - 1;
    if (is_bcd(type.kind))
        most = type.kind == Kind::bcd16 ? 9999 : 99'999'999;
    if (!type.is_number())
        most = 1;
    if (raw != std::floor(raw))
        return fail("is not a whole number, as {} needs; for a fraction use f32", format_type(type));
    if (raw < least || raw > most)
        return fail("does not fit {}, which holds {} to {}{}", format_type(type), static_cast<std::int64_t>(least),
                    static_cast<std::uint64_t>(most),
                    raw < 0 && type.kind == Kind::u16 ? "; for a negative number use i16" : "");
    if (raw < 0)
        return static_cast<std::uint64_t>(static_cast<std::int64_t>(raw));
    const auto whole = static_cast<std::uint64_t>(raw);
    if (is_bcd(type.kind))
        return static_cast<std::uint64_t>(parse_integer(fmt::format("0x{}", whole)).value_or(0));
    return whole;
}

} // namespace

std::size_t ValueType::words() const {
    switch (kind) {
    case Kind::u32:
    case Kind::i32:
    case Kind::f32:
    case Kind::bcd32: return 2;
    case Kind::u64:
    case Kind::i64:
    case Kind::f64: return 4;
    case Kind::string: return argument;
    default: return 1;
    }
}

Result<ValueType> parse_type(std::string_view text) {
    const std::string name = lower(trim(text));
    const auto parts = split(name, ':');
    const auto argument = parts.size() == 2 ? parse_integer(parts[1]).value_or(-1) : -1;
    if (parts[0] == "bit") {
        if (argument < 0 || argument > 15)
            return fail("{} needs a bit from 0 to 15, as in bit:3", quote(text));
        return ValueType{Kind::bit, static_cast<unsigned>(argument)};
    }
    if (parts[0] == "string") {
        if (argument < 1 || argument > longest_string)
            return fail("{} needs a length from 1 to {} registers, as in string:8", quote(text), longest_string);
        return ValueType{Kind::string, static_cast<unsigned>(argument)};
    }
    const auto kind = parse_choice<Kind>("type", name, type_names);
    if (!kind)
        return fail("unknown type {}; use {}", quote(text), either(type_names));
    return ValueType{*kind};
}

std::string format_type(ValueType type) {
    const std::string_view name = type_names[static_cast<std::size_t>(type.kind)];
    return name.ends_with(":N") ? fmt::format("{}{}", name.substr(0, name.size() - 1), type.argument)
                                : std::string(name);
}

Result<Value> Codec::decode(Words words) const {
    if (type.kind == Kind::string)
        return decode_string(words, order);
    const std::uint64_t bits = gather(words, order);
    Result<Value> raw = decode_raw(bits, type);
    if (is_missing(*this, bits, raw))
        return fail("the device has no data");
    if (!raw || !type.is_number())
        return raw;
    if (is_scaled(*this))
        raw = Value(tidy_sum(static_cast<double>(as_number(*raw).value_or(0) * scale), offset));
    const auto* real = std::get_if<double>(&*raw);
    if (real != nullptr && !std::isfinite(*real))
        return fail("the value is {}", std::isnan(*real) ? "not a number" : "infinite");
    return raw;
}

Result<WordBuffer> Codec::encode(const Value& value, std::uint16_t old) const {
    if (type.kind == Kind::string)
        return encode_string(value, *this);
    const auto number = as_number(value);
    if (!number || !std::isfinite(*number))
        return fail("{} takes a finite number, not {}", format_type(type), quote(format_value(value)));
    long double raw = *number;
    if (is_scaled(*this) && type.is_number()) {
        raw = (raw - offset) / scale;
        if (!type.is_float())
            raw = std::round(raw);
    }
    // Past 2^53 a real number no longer names one whole number; its digits may have been lost in reading it.
    if (!type.is_float() && std::holds_alternative<double>(value) && std::abs(raw) > 0x1p53L && type.words() == 4)
        return fail("{} does not fit {} exactly; give a whole number within its range", format_value(value),
                    format_type(type));
    auto bits = type.is_float() ? encode_float(raw, type) : encode_whole(raw, type);
    if (!bits)
        return fail("{}{} {}", format_value(value), is_scaled(*this) ? ", once unscaled," : "",
                    bits.error().message);
    if (type.kind == Kind::bit)
        *bits = (in_order(old, order) & ~(1U << type.argument)) | *bits << type.argument;
    return scatter(*bits, type.words(), order);
}

} // namespace mcm
