#include "data/database/codec.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace mcm {
namespace {

using Kind = ValueType::Kind;

bool reverses_words(Order order) {
    return order == Order::cdab || order == Order::dcba;
}
bool reverses_bytes(Order order) {
    return order == Order::badc || order == Order::dcba;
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

std::string string_bytes(Words words, Order order) {
    std::string text;
    for (const std::uint16_t word : words) {
        text += static_cast<char>(high_byte(in_order(word, order)));
        text += static_cast<char>(low_byte(in_order(word, order)));
    }
    text.resize(std::min(text.find('\0'), text.size()));
    return text;
}

std::uint64_t all_ones(unsigned width) {
    return width >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << width) - 1;
}

/// The value's own bits, moved down to bit 0.
std::uint64_t field_of(std::uint64_t bits, ValueType type) {
    return type.mask() == 0 ? bits : (bits & type.mask()) >> static_cast<unsigned>(std::countr_zero(type.mask()));
}

/// The largest magnitude that a whole type holds, on one side of zero.
std::uint64_t limit_of(ValueType type, bool negative) {
    if (negative && !type.is_signed())
        return 0;
    if (type.kind == Kind::boolean)
        return 1;
    if (is_bcd(type.kind) || type.kind == Kind::mod10k)
        return std::array<std::uint64_t, 4>{9999, 99'999'999, 999'999'999'999, 9'999'999'999'999'999}.at(
            type.words() - 1);
    return all_ones(type.width() - (type.is_signed() ? 1 : 0)) + (negative && type.is_twos_complement() ? 1 : 0);
}

double half_value(std::uint64_t bits) {
    const auto exponent = static_cast<int>(bits >> 10U & 0x1FU);
    const auto fraction = static_cast<double>(bits & 0x3FFU);
    double size = exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 1024, exponent - 25);
    if (exponent == 0x1F)
        size = fraction == 0 ? std::numeric_limits<double>::infinity() : std::numeric_limits<double>::quiet_NaN();
    return (bits & 0x8000U) != 0 ? -size : size;
}

/// The nearest f16, or its infinity.
std::uint64_t half_bits(double value) {
    const double size = std::min(std::abs(value), 65536.0);
    const int exponent = size < 0x1p-14 ? -14 : std::ilogb(size);
    const auto steps = static_cast<std::uint64_t>(std::nearbyint(std::ldexp(size, 10 - exponent)));
    return (value < 0 ? 0x8000U : 0U) + (static_cast<std::uint64_t>(exponent + 14) << 10U) + steps;
}

/// In the fewest digits that give the same bits again, as for an f32.
double decode_half(std::uint64_t bits) {
    const double exact = half_value(bits);
    for (int digits = 1; digits <= 5 && std::isfinite(exact) && exact != std::floor(exact); ++digits)
        if (const double brief = parse_real(fmt::format("{:.{}g}", exact, digits)).value_or(0);
            half_bits(brief) == bits)
            return brief;
    return exact;
}

/// Each register has four decimal digits, and the sign of the whole. Meters let the first count on past 9999.
Result<Value> decode_mod10k(std::uint64_t bits, std::size_t words) {
    std::int64_t total = 0;
    for (std::size_t index = words; index-- > 0;) {
        const std::int64_t part = static_cast<std::int16_t>(bits >> index * 16);
        if (part < -9999 || (part > 9999 && index + 1 < words) || (part < 0 && total > 0) ||
            (part > 0 && total < 0))
            return fail("0x{:0{}X} is not modulo 10000", bits, words * 4);
        total = total * 10000 + part;
    }
    return Value(total);
}

Result<Value> decode_raw(std::uint64_t all, ValueType type) {
    const std::uint64_t bits = field_of(all, type);
    switch (type.kind) {
    case Kind::u64: return Value(bits);
    case Kind::f16: return Value(decode_half(bits));
    case Kind::f32: return Value(widen(std::bit_cast<float>(static_cast<std::uint32_t>(bits))));
    case Kind::f64: return Value(std::bit_cast<double>(bits));
    case Kind::boolean:
    case Kind::bit: return Value(bits != 0);
    case Kind::mod10k: return decode_mod10k(bits, type.words());
    case Kind::bcd16:
    case Kind::bcd32: {
        const std::string digits = fmt::format("{:X}", bits);
        if (const auto value = parse_integer(digits))
            return Value(*value);
        return fail("0x{} is not BCD", digits);
    }
    default: break;
    }
    if (!type.is_signed() || bits <= all_ones(type.width() - 1))
        return Value(static_cast<std::int64_t>(bits));
    if (type.is_twos_complement())
        return Value(static_cast<std::int64_t>(bits | ~all_ones(type.width())));
    return Value(-static_cast<std::int64_t>(bits & all_ones(type.width() - 1)));
}

Value decode_hex(Words words, Order order) {
    std::string text;
    for (std::size_t index = 0; index < words.size(); ++index)
        text +=
            fmt::format("{:04X}", in_order(words[reverses_words(order) ? words.size() - 1 - index : index], order));
    return text;
}

/// The bits that an entry of `missing` gives, if it is not just a value of the type.
std::optional<std::uint64_t> bits_of_marker(const Value& marker, ValueType type) {
    const auto whole = std::holds_alternative<double>(marker) ? std::nullopt : as_whole(marker);
    if (!whole || type.words() > 4 || type.kind == Kind::string)
        return std::nullopt;
    if (whole->negative)
        return type.is_signed() || type.is_float() || whole->magnitude - 1 > all_ones(type.width() - 1)
                   ? std::nullopt
                   : std::optional(whole->twos_complement() & all_ones(type.width()));
    // A small whole number given for a float is a value. Its bits are markers from the largest f16, or the least
    // normal f32, upward.
    if (type.is_float() && whole->magnitude < (type.kind == Kind::f16 ? 0x7BFFU : 0x800000U))
        return std::nullopt;
    return whole->magnitude;
}

bool is_marked(const Value& marker, ValueType type, std::uint64_t bits, const Result<Value>& raw) {
    // For part of a register, a marker that is too wide for the part means the whole register.
    if (const auto marked = bits_of_marker(marker, type);
        marked && *marked == (*marked <= all_ones(type.width()) ? field_of(bits, type) : bits))
        return true;
    if (raw && type.kind == Kind::hex && as_number(marker))
        return as_number(marker) == 0 && format_value(*raw).find_first_not_of('0') == std::string::npos;
    if (!raw || type.is_text())
        return raw && lower(format_value(marker)) == lower(format_value(*raw));
    const auto number = as_number(marker);
    const double value = as_number(*raw).value_or(0);
    if (!number || !type.is_float())
        return as_whole(marker) == as_whole(*raw);
    if (type.kind == Kind::f32 && std::abs(*number) <= 3.4028236e38)
        return static_cast<float>(value) == static_cast<float>(*number);
    return type.kind == Kind::f16 ? half_bits(*number) == bits : value == *number;
}

/// Goes through decimal, where a power of ten is exact.
Value shifted(const Value& value, int exponent) {
    const auto real = as_number(value);
    if (exponent == 0 || !real || !std::isfinite(*real))
        return value;
    const std::string text = format_value(value);
    const auto parts = split(text, 'e');
    const std::int64_t power = exponent + (parts.size() == 2 ? parse_integer(parts[1]).value_or(0) : 0);
    if (exponent > 0 && !std::holds_alternative<double>(value))
        return parse_number(text + std::string(static_cast<std::size_t>(exponent), '0')).value_or(Value());
    return parse_real(fmt::format("{}e{}", parts[0], power)).value_or(*real * std::pow(10.0, exponent));
}

/// The N of a scale that is 10 ^ -N; otherwise 0.
int decimals_of(double scale) {
    constexpr std::array steps{1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9};
    return static_cast<int>((std::ranges::find(steps, scale) - steps.begin()) % std::ssize(steps));
}

Value scaled(const Value& raw, double scale, double offset) {
    // Both terms are exact, so their quotient is the double nearest to the decimal number.
    if (decimals_of(scale) > 0 && offset == 0 && !std::holds_alternative<double>(raw))
        return as_number(raw).value_or(0) / std::round(1 / scale);
    const double real = tidy_sum(as_number(raw).value_or(0) * scale, offset);
    if (std::abs(real) < 1e15 || std::holds_alternative<double>(raw))
        return real;
    // A double would lose digits here. Whole terms need not, since their sum modulo 2^64 is exact.
    const auto count = as_whole(raw);
    const auto step = as_whole(scale);
    const auto start = as_whole(offset);
    if (!count || !step || !start || real >= 0x1p64 || real <= -0x1p63)
        return real;
    const std::uint64_t sum = count->twos_complement() * step->twos_complement() + start->twos_complement();
    return real < 0 ? Value(static_cast<std::int64_t>(sum)) : Whole{sum}.value();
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

Result<WordBuffer> encode_hex(const Value& value, const Codec& codec) {
    const auto* given = std::get_if<std::string>(&value);
    const std::string digits = given == nullptr ? "" : given->substr(lower(*given).starts_with("0x") ? 2 : 0);
    if (digits.size() != codec.type.words() * 4 ||
        digits.find_first_not_of("0123456789abcdefABCDEF") != std::string::npos)
        return fail("{} takes text of {} hexadecimal digits, not {}", format_type(codec.type),
                    codec.type.words() * 4, quote(format_value(value)));
    WordBuffer words;
    for (std::size_t at = 0; at < digits.size(); at += 4)
        words.push_back(in_order(static_cast<std::uint16_t>(parse_integer("0x" + digits.substr(at, 4)).value_or(0)),
                                 codec.order));
    if (reverses_words(codec.order))
        std::ranges::reverse(words);
    return words;
}

Result<std::uint64_t> encode_float(double raw, ValueType type) {
    const bool half = type.kind == Kind::f16;
    const double held = half                     ? half_value(half_bits(raw))
                        : type.kind == Kind::f32 ? double{static_cast<float>(raw)}
                                                 : raw;
    if (!std::isfinite(held) || (held == 0 && raw != 0))
        return fail("is outside the range of {}", format_type(type));
    if (type.kind == Kind::f64)
        return std::bit_cast<std::uint64_t>(raw);
    return half ? half_bits(raw) : std::uint64_t{std::bit_cast<std::uint32_t>(static_cast<float>(raw))};
}

Result<std::uint64_t> encode_whole(const Value& raw, ValueType type) {
    const auto whole = as_whole(raw);
    if (!whole && std::abs(as_number(raw).value_or(0)) < 0x1p64)
        return fail("is not a whole number, as {} needs; for a fraction use f32", format_type(type));
    if (!whole || whole->magnitude > limit_of(type, whole->negative))
        return fail("does not fit {}, which holds {} to {}{}", format_type(type),
                    format_value(Whole{limit_of(type, true), true}.value()), limit_of(type, false),
                    as_number(raw) < 0 && type.kind == Kind::u16 ? "; for a negative number use i16" : "");
    if (is_bcd(type.kind))
        return static_cast<std::uint64_t>(parse_integer(fmt::format("0x{}", whole->magnitude)).value_or(0));
    if (type.kind == Kind::mod10k) {
        std::uint64_t bits = 0;
        for (std::uint64_t rest = whole->magnitude, shift = 0; rest != 0; rest /= 10000, shift += 16)
            bits |= (Whole{rest % 10000, whole->negative}.twos_complement() & 0xFFFFU) << shift;
        return bits;
    }
    if (whole->negative && !type.is_twos_complement())
        return whole->magnitude + all_ones(type.width() - 1) + 1;
    return whole->twos_complement() & all_ones(type.width());
}

/// The raw number for a value. A whole type's is rounded, halves away from zero, if any scaling was undone.
Value unscaled(const Value& value, const Codec& codec, int exponent) {
    if (!codec.type.is_number() || (!is_scaled(codec) && exponent == 0))
        return value;
    if (const int decimals = decimals_of(codec.scale);
        decimals > exponent && codec.offset == 0 && std::holds_alternative<std::int64_t>(value))
        return shifted(value, decimals - exponent);
    Value raw = is_scaled(codec) ? Value((as_number(value).value_or(0) - codec.offset) / codec.scale) : value;
    raw = shifted(raw, -exponent);
    if (const auto* real = std::get_if<double>(&raw); real != nullptr && !codec.type.is_float())
        return std::round(tidy_sum(*real, 0));
    return raw;
}

} // namespace

Result<Value> Codec::decode(Words words, int exponent) const {
    const std::uint64_t bits = gather(words, order);
    Result<Value> raw = type.kind == Kind::string ? Value(device_text(string_bytes(words, order)))
                        : type.kind == Kind::hex  ? decode_hex(words, order)
                                                  : decode_raw(bits, type);
    if (std::ranges::any_of(missing, [&](const Value& marker) { return is_marked(marker, type, bits, raw); }))
        return fail("the device has no data");
    if (!raw || !type.is_number())
        return raw;
    if (exponent != 0)
        raw = shifted(*raw, exponent);
    if (is_scaled(*this))
        raw = scaled(*raw, scale, offset);
    const auto* real = std::get_if<double>(&*raw);
    if (real != nullptr && !std::isfinite(*real))
        return fail("the value is {}", std::isnan(*real) ? "not a number" : "infinite");
    return raw;
}

Value Codec::exact_form(Words words) const {
    if (type.kind == Kind::string) {
        const std::string bytes = string_bytes(words, order);
        return device_text(bytes) == bytes ? Value() : Value(bytes);
    }
    if (type.kind != Kind::f32 || is_scaled(*this))
        return {};
    const auto real = std::bit_cast<float>(static_cast<std::uint32_t>(gather(words, order)));
    const auto whole = std::abs(real) > 0x1p24F ? as_whole(double{real}) : std::nullopt;
    const bool is_held = whole && (!whole->negative || whole->magnitude <= all_ones(63));
    return is_held && widen(real) != double{real} ? whole->value() : Value();
}

Result<int> Codec::exponent_in(std::uint16_t word) const {
    const int exponent = static_cast<std::int16_t>(in_order(word, order));
    if (exponent == -0x8000)
        return fail("the device has no scale factor");
    if (std::abs(exponent) > 10)
        return fail("the scale factor is {}, not from -10 to 10", exponent);
    return exponent;
}

std::optional<std::string> Codec::text_of(const Value& value) const {
    if (flags.empty())
        return enumeration.empty() ? std::nullopt : enumeration.text_of(value);
    const auto whole = as_whole(value);
    return whole ? std::optional(flags.flags_of(whole->twos_complement() & all_ones(type.width()))) : std::nullopt;
}

Result<Value> Codec::parse(std::string_view text) const {
    if (type.is_text())
        return Value(std::string(text));
    const auto number = parse_number(text);
    if (enumeration.empty() && flags.empty())
        return number && !(type.is_number() && std::holds_alternative<bool>(*number))
                   ? Result<Value>(*number)
                   : fail("{} is not a number; write it like 42, -1.5 or 0xFF", quote(text));
    Result<Value> named = flags.empty() ? enumeration.value_of(text) : flags.bits_of(text);
    // "on" and "off" mean what the names say, and never a 1 or 0 that may stand for something else.
    if (!number || (std::holds_alternative<bool>(*number) && (named || type.is_number())))
        return named;
    if (named && as_whole(*named) != as_whole(*number))
        return fail("{} is a number, and also the name of {}; give the number in hexadecimal", quote(text),
                    format_value(*named));
    return *number;
}

Result<Value> Codec::resolve(const Value& value) const {
    const auto* text = std::get_if<std::string>(&value);
    return text != nullptr && (!enumeration.empty() || !flags.empty()) ? parse(*text) : value;
}

bool Codec::can_be(const Value& marker) const {
    if (const auto bits = bits_of_marker(marker, type);
        bits && *bits <= all_ones(static_cast<unsigned>(type.words()) * 16))
        return true;
    return type.kind == Kind::string || as_number(marker) == 0 || Codec{type}.encode(marker) ||
           (type.is_float() && as_number(marker));
}

Value Codec::rounded(const Value& value, int exponent) const {
    const auto* real = std::get_if<double>(&value);
    const bool is_whole = type.is_number() && !type.is_float() && !is_scaled(*this) && exponent == 0;
    return real != nullptr && is_whole && enumeration.empty() && flags.empty() ? Value(std::round(*real)) : value;
}

double Codec::rolled_over(double value, int exponent) const {
    // A double counts no further than this exactly, once scaled.
    const double steps = std::min(static_cast<double>(limit_of(type, false)) + 1, 1e15);
    const double step = scale * std::pow(10.0, exponent);
    const double count = std::round((value - offset) / step);
    return offset + step * (count - steps * std::floor(count / steps));
}

std::uint16_t Codec::wire_mask() const {
    return in_order(type.mask(), order);
}

Result<WordBuffer> Codec::encode(const Value& value, std::uint16_t old, int exponent) const {
    if (type.is_text())
        return type.kind == Kind::hex ? encode_hex(value, *this) : encode_string(value, *this);
    const auto number = as_number(value);
    if (!number || !std::isfinite(*number))
        return fail("{} takes a finite number, not {}", format_type(type), quote(format_value(value)));
    const Value raw = unscaled(value, *this, exponent);
    // Past 2^53 a real number no longer names one whole number; its digits may have been lost in reading it.
    // Undoing a scale loses some more.
    const double exact_up_to = is_scaled(*this) || exponent != 0 ? 1e15 : 0x1p53;
    if (!type.is_float() && std::holds_alternative<double>(raw) && std::abs(std::get<double>(raw)) >= exact_up_to &&
        type.words() == 4)
        return fail("{} does not fit {} exactly; give a whole number within its range", format_value(value),
                    format_type(type));
    auto bits = type.is_float() ? encode_float(as_number(raw).value_or(0), type) : encode_whole(raw, type);
    if (!bits)
        return fail("{}{} {}", format_value(value), is_scaled(*this) || exponent != 0 ? ", once unscaled," : "",
                    bits.error().message);
    if (const unsigned mask = type.mask(); mask != 0)
        *bits = (in_order(old, order) & ~mask) | *bits << static_cast<unsigned>(std::countr_zero(mask));
    return scatter(*bits, type.words(), order);
}

} // namespace mcm
