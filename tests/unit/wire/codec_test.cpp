#include "data/database/codec.hpp"
#include "support.hpp"

namespace mcm::test {
namespace {

Codec codec_of(std::string_view type, Order order = Order::abcd) {
    return {require(parse_type(type)), order};
}

std::string shown(const Codec& codec, const WordBuffer& words) {
    const auto value = codec.decode(words);
    return value ? format_value(*value) : "null";
}

} // namespace

TEST_CASE("every type decodes, and encodes back") {
    const auto [type, order, words, text] = GENERATE(table<std::string, Order, WordBuffer, std::string>({
        {"u16", Order::abcd, {65535}, "65535"},
        {"u16", Order::badc, {0x3412}, "4660"},
        {"i16", Order::abcd, {0x8000}, "-32768"},
        {"u32", Order::abcd, {0x1234, 0x5678}, "305419896"},
        {"u32", Order::cdab, {0x5678, 0x1234}, "305419896"},
        {"u32", Order::badc, {0x3412, 0x7856}, "305419896"},
        {"u32", Order::dcba, {0x7856, 0x3412}, "305419896"},
        {"i32", Order::abcd, {0xFFFF, 0xFFFE}, "-2"},
        {"u64", Order::abcd, {0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF}, "18446744073709551615"},
        {"i64", Order::cdab, {1, 0, 0, 0x8000}, "-9223372036854775807"},
        {"f32", Order::cdab, {0xBD71, 0x42AA}, "85.37"},
        {"f64", Order::abcd, {0x4009, 0x21FB, 0x5444, 0x2D18}, "3.141592653589793"},
        {"bcd16", Order::abcd, {0x0934}, "934"},
        {"bcd32", Order::abcd, {0x1234, 0x5678}, "12345678"},
        {"bit:15", Order::abcd, {0x8000}, "true"},
        {"bool", Order::abcd, {1}, "true"},
        {"u8", Order::abcd, {0xFE}, "254"},
        {"i8", Order::abcd, {0xFE}, "-2"},
        {"i8", Order::badc, {0x8000}, "-128"},
        {"bits:4-7", Order::abcd, {0xA0}, "10"},
        {"u48", Order::abcd, {0xFFFF, 0, 1}, "281470681743361"},
        {"i48", Order::cdab, {0xFFFE, 0xFFFF, 0xFFFF}, "-2"},
        {"f16", Order::abcd, {0x2E66}, "0.1"},
        {"f16", Order::abcd, {0xFBFF}, "-65504"},
        {"sm16", Order::abcd, {0x8005}, "-5"},
        {"sm32", Order::abcd, {0x8001, 0}, "-65536"},
        {"mod10k:3", Order::cdab, {9012, 5678, 1234}, "123456789012"},
        {"mod10k:2", Order::abcd, {0xFFFF, 0xFFFE}, "-10002"},
        {"hex:2", Order::abcd, {0x00AB, 0xCDEF}, "00ABCDEF"},
        {"string:3", Order::abcd, {0x4142, 0x4300, 0}, "ABC"},
        {"string:2", Order::badc, {0x4241, 0x4443}, "ABCD"},
    }));
    const Codec codec = codec_of(type, order);
    CHECK(shown(codec, words) == text);
    CHECK(require(codec.encode(require(codec.parse(text)))) == words);
}

TEST_CASE("a value that does not fit is refused") {
    const auto [type, text] = GENERATE(table<std::string, std::string>({
        {"u16", "65536"},
        {"u16", "-1"},
        {"u16", "1.5"},
        {"i16", "32768"},
        {"i32", "-2147483649"},
        {"u64", "18446744073709551616"},
        {"i64", "9223372036854775808"},
        {"i64", "-9223372036854775809"},
        {"f32", "1e39"},
        {"f32", "1e-60"},
        {"f64", "nan"},
        {"bcd16", "10000"},
        {"bool", "2"},
        {"u8", "256"},
        {"i8", "-129"},
        {"bits:4-7", "16"},
        {"sm16", "-32768"},
        {"f16", "65520"},
        {"mod10k:2", "100000000"},
    }));
    CAPTURE(type, text);
    CHECK_FALSE(codec_of(type).encode(parse_number(text).value()));
}

TEST_CASE("scaling shows no binary dust, and rounds on the way back") {
    const Codec tenths{.scale = 0.1};
    CHECK(shown(tenths, {2301}) == "230.1");
    CHECK(require(tenths.encode(230.14)) == WordBuffer{2301});
    CHECK(shown({.type = {ValueType::Kind::i16}, .scale = 0.5, .offset = -40}, {0xFFFE}) == "-41");
    CHECK(shown({.scale = 0.1, .offset = -40}, {400}) == "0");
    CHECK(shown({.scale = 0.1, .offset = -273.15}, {2732}) == "0.05");
}

TEST_CASE("what is missing, not finite or not BCD has no value") {
    CHECK(shown(codec_of("f32"), {0x7FC0, 0}) == "null");
    CHECK(shown(codec_of("f32"), {0xFF80, 0}) == "null");
    CHECK(shown(codec_of("bcd16"), {0x12A4}) == "null");
    const ValueType i16{ValueType::Kind::i16};
    CHECK(shown({.type = i16, .scale = 0.1, .missing = {std::int64_t{-32768}}}, {0x8000}) == "null");
    CHECK(shown({.type = i16, .missing = {std::int64_t{0x8000}}}, {0x8000}) == "null");
    CHECK(shown({.type = i16, .missing = {std::int64_t{0x8000}}}, {0x8001}) == "-32767");
    CHECK(shown({.type = {ValueType::Kind::f32}, .missing = {-999.9}}, {0xC479, 0xF99A}) == "null");
}

TEST_CASE("swaps reorder bytes 1234 as the modules do") {
    const auto swapped = [](Swap swap, WordBuffer words) {
        apply_swap(swap, words);
        return words;
    };
    CHECK(swapped(Swap::words, {0x0102, 0x0304, 0x0506}) == WordBuffer{0x0304, 0x0102, 0x0506});
    CHECK(swapped(Swap::words_bytes, {0x0102, 0x0304}) == WordBuffer{0x0403, 0x0201});
    CHECK(swapped(Swap::bytes, {0x0102, 0x0304}) == WordBuffer{0x0201, 0x0403});
}

TEST_CASE("the database keeps bit 0 first, and knows what was given") {
    Database database(4);
    database.write(Region(BitAddress{15}, 3), WordBuffer{1, 0, 1});
    CHECK(database.at(WordAddress{0}) == 0x8000);
    CHECK(database.at(WordAddress{1}) == 0x0002);
    CHECK(database.is_known(Region(BitAddress{15}, 3)));
    CHECK_FALSE(database.is_known(Region(BitAddress{15}, 4)));
    CHECK_FALSE(database.is_known(word_region(1, 1)));
}

TEST_CASE("every finite f16 reads back as itself") {
    const Codec codec = codec_of("f16");
    std::size_t same = 0;
    for (std::uint16_t bits = 0; bits < 0x7C00; bits += 7)
        same += require(codec.encode(require(codec.decode(WordBuffer{bits})))) == WordBuffer{bits} ? 1U : 0U;
    CHECK(same == 0x7C00 / 7 + 1);
}

TEST_CASE("scaling adds no noise and loses no digit") {
    const Codec codec = codec_of("u64");
    const WordBuffer large = require(codec.encode(std::int64_t{9007199254740993}));
    CHECK(format_value(require(codec.decode(large, 2))) == "900719925474099300");
    CHECK(shown({.type = codec.type, .scale = 10, .offset = 1}, large) == "90071992547409931");
    CHECK(format_value(require(codec_of("i16").decode(WordBuffer{4998}, -2))) == "49.98");
    CHECK(require(codec_of("i16").encode(-1.1, 0, -1)) == WordBuffer{0xFFF5});
    const Codec milli{.type = codec.type, .scale = 0.001};
    CHECK(shown(milli, require(codec.encode(std::int64_t{1234567890123457}))) == "1234567890123.457");
    CHECK_FALSE(milli.encode(9007199254740.993));
}

TEST_CASE("half a step is rounded away from zero, whatever binary arithmetic makes of it") {
    const Codec tenths{.type = codec_of("i16").type, .scale = 0.1};
    for (const auto& [value, raw] : {std::pair(0.15, 2), {0.25, 3}, {0.35, 4}, {20.15, 202}, {-21.45, -215}})
        CHECK(static_cast<std::int16_t>(tenths.encode(value)->front()) == raw);
    CHECK_FALSE(codec_of("u64").encode(9007199254740993.0));
}

TEST_CASE("missing matches a marker however it is spelt") {
    const WordBuffer ones(4, 0xFFFF);
    CHECK(shown({.type = codec_of("u64").type, .missing = {std::int64_t{-1}}}, ones) == "null");
    CHECK(shown({.type = codec_of("u64").type, .missing = {~std::uint64_t{1}}}, ones) == "18446744073709551615");
    CHECK(shown({.type = codec_of("u8").type, .missing = {std::int64_t{0}, std::int64_t{-1}}}, {0x12FF}) == "null");
    CHECK(shown({.type = codec_of("sm16").type, .missing = {std::int64_t{-1}}}, {0xFFFF}) == "-32767");
    CHECK(shown(codec_of("mod10k:2"), {1, 10000}) == "null");
    CHECK(shown({.type = codec_of("i8").type, .missing = {std::int64_t{0x80}}}, {0x1280}) == "null");
    CHECK(shown({.type = codec_of("bits:4-7").type, .missing = {std::int64_t{15}}}, {0x000F}) == "0");
    CHECK(shown({.type = codec_of("bits:4-7").type, .missing = {std::int64_t{0xFFFF}}}, {0xFFFF}) == "null");
    CHECK(shown({.type = codec_of("f16").type, .missing = {std::int64_t{0x7BFF}}}, {0x7BFF}) == "null");
}

} // namespace mcm::test
