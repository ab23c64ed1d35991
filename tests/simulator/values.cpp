#include "values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace mcm::sim {
namespace {

enum class Coding : std::uint8_t {
    binary,
    twos_complement,
    sign_and_size,
    decimal_digits,
    ten_thousands,
    real,
    text
};

struct TypeInfo {
    std::string_view name;
    Coding coding;
    int words;
    /// Where its bits lie.
    unsigned width;
    unsigned shift = 0;
};

const TypeInfo& info(Type type) {
    using enum Coding;
    static constexpr auto types = std::to_array<TypeInfo>({
        {"u16", binary, 1, 16},
        {"i16", twos_complement, 1, 16},
        {"u32", binary, 2, 32},
        {"i32", twos_complement, 2, 32},
        {"u48", binary, 3, 48},
        {"i48", twos_complement, 3, 48},
        {"u64", binary, 4, 64},
        {"i64", twos_complement, 4, 64},
        {"f16", real, 1, 16},
        {"f32", real, 2, 32},
        {"f64", real, 4, 64},
        {"bcd16", decimal_digits, 1, 16},
        {"bcd32", decimal_digits, 2, 32},
        {"sm16", sign_and_size, 1, 16},
        {"sm32", sign_and_size, 2, 32},
        {"mod10k:2", ten_thousands, 2, 32},
        {"u8", binary, 1, 8},
        {"i8", twos_complement, 1, 8},
        {"bit:3", binary, 1, 1, 3},
        {"bits:4-15", binary, 1, 12, 4},
        {"string:3", text, 3, 48},
        {"hex:2", text, 2, 32},
        {"bool", binary, 1, 1},
    });
    return types[static_cast<std::size_t>(type)];
}

std::uint64_t ones(unsigned width) {
    return ~std::uint64_t{0} >> (64 - width);
}

/// From the wire's order to the most significant byte first, and back.
Registers reordered(const Shape& shape, Registers words) {
    if (shape.swaps_words && shape.type != Type::string)
        std::ranges::reverse(words);
    for (std::uint16_t& word : words)
        word = shape.swaps_bytes ? std::rotl(word, 8) : word;
    return words;
}

Registers registers_for(const Shape& shape, std::uint64_t bits) {
    Registers words;
    for (int index = shape.words(); index-- > 0;)
        words.push_back(static_cast<std::uint16_t>(bits << info(shape.type).shift >> 16 * index));
    return reordered(shape, words);
}

double times_ten_to(double number, int power) {
    return power < 0 ? number / std::pow(10.0, -power) : number * std::pow(10.0, power);
}

double real_of(std::uint64_t bits, Type type) {
    if (type == Type::f64)
        return std::bit_cast<double>(bits);
    if (type == Type::f32)
        return static_cast<double>(std::bit_cast<float>(static_cast<std::uint32_t>(bits)));
    return bits == 0 ? 0 : std::ldexp(static_cast<double>(bits % 1024 + 1024), static_cast<int>(bits / 1024) - 25);
}

/// An f16 is only ever given a whole number from 1 to 2047.
std::uint64_t bits_of_real(double number, Type type) {
    if (type == Type::f64)
        return std::bit_cast<std::uint64_t>(number);
    if (type == Type::f32)
        return std::bit_cast<std::uint32_t>(static_cast<float>(number));
    const int power = std::ilogb(number);
    return static_cast<std::uint64_t>((power + 14) * 1024 + std::ldexp(number, 10 - power));
}

std::optional<double> number_of(std::uint64_t bits, Type type) {
    const TypeInfo& kind = info(type);
    const bool has_sign = (bits >> (kind.width - 1)) != 0;
    switch (kind.coding) {
    case Coding::twos_complement:
        return has_sign ? -static_cast<double>((~bits & ones(kind.width)) + 1) : static_cast<double>(bits);
    case Coding::sign_and_size: return static_cast<double>(bits & ones(kind.width - 1)) * (has_sign ? -1 : 1);
    case Coding::ten_thousands: return static_cast<double>((bits >> 16U) * 10000 + (bits & 0xFFFFU));
    case Coding::real: return real_of(bits, type);
    case Coding::decimal_digits: {
        const std::string digits = fmt::format("{:x}", bits);
        return digits.find_first_of("abcdef") == std::string::npos ? std::optional(std::stod(digits))
                                                                   : std::nullopt;
    }
    default: return static_cast<double>(bits);
    }
}

std::uint64_t bits_of_number(double number, Type type) {
    const TypeInfo& kind = info(type);
    const auto whole = static_cast<std::int64_t>(std::llround(number));
    const auto size = static_cast<std::uint64_t>(std::abs(whole));
    switch (kind.coding) {
    case Coding::real: return bits_of_real(number, type);
    case Coding::sign_and_size: return size | (whole < 0 ? ones(kind.width - 1) + 1 : 0);
    case Coding::ten_thousands: return size / 10000 << 16U | size % 10000;
    case Coding::decimal_digits: return std::stoull(std::to_string(size), nullptr, 16) & ones(kind.width);
    default: return static_cast<std::uint64_t>(whole) & ones(kind.width);
    }
}

} // namespace

int Shape::words() const {
    return info(type).words;
}

std::uint16_t Shape::mask() const {
    return words() > 1 ? 0xFFFF : registers_for(*this, ones(info(type).width)).front();
}

bool Shape::is_telling() const {
    return info(type).width >= 16 && type != Type::f16;
}

std::string Shape::keys() const {
    std::string text =
        type == Type::u16 || type == Type::boolean ? "" : fmt::format(R"(, type = "{}")", info(type).name);
    if (swaps_words || swaps_bytes)
        text += fmt::format(R"(, order = "{}")", !swaps_bytes ? "CDAB" : swaps_words ? "DCBA" : "BADC");
    if (decimals > 0)
        text += fmt::format(", scale = {}", times_ten_to(1, -decimals));
    return text;
}

bool Reading::matches(const Reading& truth) const {
    // A float has seven digits.
    return text == truth.text && std::abs(number - truth.number) <= tolerance + std::abs(number) * 2e-7;
}

std::string Reading::typed() const {
    std::string utf8;
    for (const char c : text) {
        const auto byte = static_cast<unsigned char>(c);
        utf8 += byte < 0x80 ? std::string(1, c) : std::string{'\xC3', static_cast<char>(byte - 0x40)};
    }
    return text.empty() ? fmt::format("{}", number) : utf8;
}

std::string latin1_of(std::string_view utf8) {
    std::string bytes;
    for (std::size_t at = 0; at < utf8.size(); ++at)
        bytes += utf8[at] == '\xC3' && at + 1 < utf8.size() ? static_cast<char>(utf8[++at] + 0x40) : utf8[at];
    return bytes;
}

std::optional<Reading> decode(const Shape& shape, Registers words, int exponent) {
    std::uint64_t bits = 0;
    for (const std::uint16_t word : reordered(shape, std::move(words)))
        bits = bits << 16U | word;
    const TypeInfo& kind = info(shape.type);
    if (shape.type == Type::hex)
        return Reading{.text = fmt::format("{:08X}", bits)};
    if (shape.type == Type::string) {
        std::string text;
        for (unsigned shift = kind.width; shift > 0 && (bits >> (shift - 8) & 0xFFU) != 0; shift -= 8)
            text += static_cast<char>(bits >> (shift - 8));
        return Reading{.text = text};
    }
    const std::optional<double> number = number_of(bits >> kind.shift & ones(kind.width), shape.type);
    if (!number)
        return std::nullopt;
    const int power = exponent - shape.decimals;
    return Reading{.number = times_ten_to(*number, power),
                   .tolerance = shape.is_float() ? 0 : times_ten_to(0.5, power)};
}

std::optional<Registers> encode(const Shape& shape, const Reading& value, int exponent) {
    std::uint64_t bits = 0;
    if (shape.type == Type::hex)
        bits = std::stoull(value.text, nullptr, 16);
    else if (shape.type == Type::string)
        for (std::size_t at = 0; at < 6; ++at)
            bits = bits << 8U | (at < value.text.size() ? static_cast<unsigned char>(value.text[at]) : 0U);
    else
        bits = bits_of_number(times_ten_to(value.number, shape.decimals - exponent), shape.type);
    const Registers words = registers_for(shape, bits);
    const std::optional<Reading> held = decode(shape, words, exponent);
    return held && held->matches(value) ? std::optional(words) : std::nullopt;
}

Registers stamp(const Shape& shape, int serial, bool may_be_negative, bool may_have_accents) {
    if (shape.type == Type::string)
        return *encode(
            shape, {.text = fmt::format("{}{:04}", may_have_accents && serial % 2 == 0 ? '\xFC' : 'S', serial)});
    const TypeInfo& kind = info(shape.type);
    const bool is_decimal = kind.coding == Coding::decimal_digits || kind.coding == Coding::ten_thousands;
    double number = 0;
    // Three words at most, so that a double holds it exactly.
    for (int word = 0; word < std::min(kind.words, 3); ++word)
        number = number * (is_decimal ? 10000 : 65536) + serial;
    if (kind.coding == Coding::real)
        number = shape.type == Type::f16 ? serial % 2047 + 1 : serial + 0.25;
    if (kind.width == 1)
        number = std::popcount(static_cast<unsigned>(serial)) % 2;
    const bool is_signed = kind.coding == Coding::twos_complement || kind.coding == Coding::sign_and_size ||
                           (kind.coding == Coding::real && shape.type != Type::f16);
    return registers_for(
        shape, bits_of_number(may_be_negative && is_signed && serial % 3 == 0 ? -number : number, shape.type));
}

} // namespace mcm::sim
