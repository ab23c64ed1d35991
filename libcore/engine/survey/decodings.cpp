#include "engine/survey/decodings.hpp"

#include "base/text.hpp"
#include "engine/survey/plausibility.hpp"

#include <algorithm>
#include <cmath>

namespace mcm {

namespace {

using Kind = ValueType::Kind;

bool applies(Order order, ValueType type) {
    return type.words() > 1 || order == Order::abcd || order == Order::badc;
}

/// A choice, and how unusual it is: each 1 stands for ten times fewer devices.
template <typename T>
struct Odds {
    T choice;
    double doubt;
};

constexpr auto type_odds = std::to_array<Odds<Kind>>({{Kind::f32, 0},
                                                      {Kind::u16, 0.2},
                                                      {Kind::i16, 0.2},
                                                      {Kind::u32, 0.3},
                                                      {Kind::i32, 0.3},
                                                      {Kind::f64, 0.8},
                                                      {Kind::u64, 1.2},
                                                      {Kind::i64, 1.2},
                                                      {Kind::bcd16, 1.8},
                                                      {Kind::bcd32, 1.8},
                                                      {Kind::sm16, 1.8},
                                                      {Kind::sm32, 1.8}});
constexpr auto scale_odds = std::to_array<Odds<double>>(
    {{1, 0}, {0.1, 0}, {0.01, 0.1}, {0.001, 0.3}, {0.0001, 0.9}, {10, 1}, {100, 1.3}, {1000, 1.3}});

/// A float's first word gives much the same number with either neighbour. But devices put floats in rows.
double placement_doubt(const Codec& codec, const Run& run, std::size_t at) {
    const std::size_t words = codec.type.words();
    double doubt = doubt_of_offset(codec.type, at);
    for (std::size_t other = at - std::min(at / words, std::size_t{2}) * words;
         codec.type.is_float() && other <= at + 2 * words && other + words <= run.values.size(); other += words)
        doubt += is_plausible(value_at({codec.type, codec.order}, run.values, other)) ? 0 : 0.2;
    return doubt;
}

void add_matches(const Run& run, std::size_t at, Codec codec, double doubt, Sought sought,
                 std::vector<Match>& matches) {
    const auto raw = as_number(value_at(codec, run.values, at));
    // Where the signed type reads the same, the unsigned one stands for both.
    if (!raw || *raw == 0 || (codec.type.is_signed() && *raw > 0))
        return;
    for (const auto& [scale, scale_doubt] : scale_odds) {
        const double error = std::abs(*raw * scale - sought.value);
        const bool thousands = scale == 1000 || scale == 0.001;
        if (error > std::max(std::abs(sought.value) * 0.05, sought.step / 2) ||
            (codec.type.is_float() && scale != 1 && !thousands))
            continue;
        codec.scale = scale;
        // A register cannot be coarser than the display that shows it.
        const double coarse = !codec.type.is_float() && scale > sought.step * 1.5 ? 0.7 : 0;
        matches.push_back({{run.address.table, static_cast<std::uint16_t>(run.address.offset + at)},
                           codec,
                           value_at(codec, run.values, at),
                           doubt + scale_doubt * (codec.type.is_float() ? 2 : 1) + coarse +
                               placement_doubt(codec, run, at) + std::log10(error + sought.step)});
    }
}

} // namespace

std::vector<Row> decoding_rows(const Run& run) {
    std::vector<Row> rows;
    for (std::size_t at = 0; at < run.values.size(); ++at) {
        for (const Order order : std::span(all_orders).first(at + 1 < run.values.size() ? 4 : 1)) {
            Row& row = rows.emplace_back(Row{"decoding"});
            row.text("table", name_of(run.address.table))
                .number("address", run.address.offset + at)
                .text("order", order_names[static_cast<std::size_t>(order)]);
            row.add("hex", order == Order::abcd ? Value(fmt::format("{:04X}", run.values[at])) : Value());
            for (const Kind kind : {Kind::u16, Kind::i16, Kind::u32, Kind::i32, Kind::f32, Kind::i64, Kind::f64}) {
                const Codec codec{{kind}, order};
                const Value value = applies(order, codec.type) ? value_at(codec, run.values, at) : Value();
                row.add(format_type(codec.type), is_plausible(value) ? value : Value());
            }
            const std::string text = format_value(value_at({{Kind::string, 1}, order}, run.values, at));
            const bool is_text = applies(order, {}) && is_plausible_text(text);
            row.add("text", is_text ? Value(text) : Value());
        }
    }
    return rows;
}

Result<Sought> parse_sought(std::string_view text) {
    const auto value = parse_real(text);
    if (!value || !std::isfinite(*value))
        return fail("{} is not a number; write it like 230 or 49.98", quote(text));
    if (*value == 0)
        return fail("too many registers hold 0; look for a number that the display shows and that is not 0");
    const auto parts = split(text, '.');
    return Sought{*value, std::pow(10.0, parts.size() == 2 ? -static_cast<double>(parts[1].size()) : 0)};
}

std::vector<Match> find_matches(std::span<const Run> runs, Sought sought) {
    std::vector<Match> matches;
    for (const Run& run : runs)
        for (std::size_t at = 0; at < run.values.size() && !holds_bits(run.address.table); ++at)
            for (const auto& [kind, doubt] : type_odds)
                for (const Order order : all_orders)
                    if (applies(order, {kind}))
                        add_matches(run, at, {{kind}, order}, doubt + doubt_of(order), sought, matches);
    std::ranges::stable_sort(matches, {}, &Match::doubt);
    return matches;
}

} // namespace mcm
