#include "engine/survey/type_guesses.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <cmath>

namespace mcm {
namespace {

/// A type that the registers from some offset on may have. Its weight counts as the doubts do, but for it.
struct Claim {
    Codec codec{};
    double weight = 0;
    std::string evidence{};
};

using Series = std::vector<double>;

/// Empty unless every sample holds a plausible value.
Series series_of(const Codec& codec, const SampledRun& run, std::size_t at) {
    Series series;
    for (const WordBuffer& sample : run.samples) {
        const Value value = value_at(codec, sample, at);
        if (!is_plausible(value))
            return {};
        series.push_back(as_number(value).value_or(0));
    }
    return series;
}

std::string range_of(const Series& series) {
    const auto [least, greatest] = std::ranges::minmax(series);
    return least == greatest ? fmt::format("always {:.7g}", least)
                             : fmt::format("from {:.7g} to {:.7g}", least, greatest);
}

/// The usual step from one sample to the next, as a share of the largest value.
double roughness(const Series& series) {
    Series steps{0};
    double largest = std::abs(series.front());
    for (std::size_t index = 1; index < series.size(); ++index) {
        steps.push_back(std::abs(series[index] - series[index - 1]));
        largest = std::max(largest, std::abs(series[index]));
    }
    std::ranges::sort(steps);
    return steps[steps.size() * 3 / 4] / largest;
}

/// Whether a person could have typed it. A float with a neighbour's word in it seldom could be.
bool is_round(double number) {
    return static_cast<float>(parse_real(fmt::format("{:.5g}", number)).value_or(0)) == static_cast<float>(number);
}

Claim float_claim(const SampledRun& run, std::size_t at, Order order) {
    const Codec codec{{ValueType::Kind::f32}, order};
    const Series series = series_of(codec, run, at);
    if (std::ranges::all_of(series, [](double number) { return number == 0; }))
        return {};
    const auto is_everyday = [](double number) {
        return number == 0 || (std::abs(number) >= 1e-3 && std::abs(number) < 1e9);
    };
    const bool are_round = std::ranges::all_of(series, is_round);
    const bool varies = std::ranges::min(series) != std::ranges::max(series);
    const double weight = (std::ranges::all_of(series, is_everyday) ? 1.0 : 0.0) + (are_round ? 1.5 : 0) +
                          (varies ? 1 - 2 * std::min(roughness(series), 0.6) : 0);
    return {codec, weight, fmt::format("as a float it is {}", range_of(series))};
}

/// It never falls, and its low word has wrapped as its high word rose.
Claim counter_claim(const SampledRun& run, std::size_t at, Order order) {
    const Codec codec{{ValueType::Kind::u32}, order};
    const Series series = series_of(codec, run, at);
    std::size_t carries = 0;
    std::size_t plain_rises = 0;
    for (std::size_t index = 1; index < series.size(); ++index) {
        const double step = series[index] - series[index - 1];
        if (step < 0 || step >= 0x8000)
            return {};
        ++(std::fmod(series[index], 0x10000) < std::fmod(series[index - 1], 0x10000) ? carries : plain_rises);
    }
    if (carries == 0 || plain_rises < 2)
        return {};
    return {codec, 3,
            fmt::format("a counter from {:.0f} to {:.0f}, with {} into its high word", series.front(),
                        series.back(), carries == 1 ? "a carry" : "carries")};
}

/// It stays near zero, and is below it at times. A word that always has all its bits set more often means "none".
Claim signed_claim(const SampledRun& run, std::size_t at, const Codec& codec) {
    const Series series = series_of(codec, run, at);
    if (series.empty())
        return {};
    const auto [least, greatest] = std::ranges::minmax(series);
    const bool is_wide = codec.type.words() > 1;
    const double reach = (is_wide ? 0x100'0000 : 0x3000) / (greatest < 0 && !is_wide ? 4.0 : 1.0);
    if (least >= 0 || (greatest < 0 && (is_wide || least == -1)) || least < -reach || greatest > reach)
        return {};
    // The high word of a small i32 is all sign, and then its low word is a good i16 too.
    // Of two neighbours that could be its low word, the right one gives the smaller range.
    const double narrow_weight = greatest >= 0 ? 1 : 0.5;
    const double weight = is_wide ? 2.6 - std::log10(greatest - least) / 100 : narrow_weight;
    return {codec, weight, fmt::format("with a sign it is {}", range_of(series))};
}

/// Three registers or more that never change, mostly of letters and digits. Zeros may fill the end.
Claim text_claim(const SampledRun& run, std::size_t at) {
    const WordBuffer& first = run.samples.front();
    const auto is_steady = [&run, &first](std::size_t index) {
        return std::ranges::all_of(run.samples,
                                   [&](const WordBuffer& sample) { return sample[index] == first[index]; });
    };
    std::string text;
    std::size_t end = at;
    for (; end < first.size() && is_steady(end) && text.size() % 2 == 0; ++end) {
        std::string pair{static_cast<char>(high_byte(first[end])), static_cast<char>(low_byte(first[end]))};
        if (pair.back() == '\0')
            pair.pop_back();
        if (!is_plausible_text(pair))
            break;
        text += pair;
    }
    const auto plain = std::ranges::count_if(
        text, [](char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == ' '; });
    if (end - at < 3 || plain * 4 < std::ssize(text) * 3)
        return {};
    const Result<ValueType> type = parse_type(fmt::format("string:{}", end - at));
    return type ? Claim{{*type}, 1.4 * static_cast<double>(end - at), "it spells " + quote(text)} : Claim();
}

std::vector<Claim> claims_at(const SampledRun& run, std::size_t at, Order order) {
    using enum ValueType::Kind;
    return {float_claim(run, at, order), counter_claim(run, at, order), signed_claim(run, at, {{i32}, order}),
            signed_claim(run, at, {{i16}}), text_claim(run, at)};
}

/// The claims that weigh most together, without overlapping. Returns their weight.
double add_best_guesses(const SampledRun& run, Order order, std::vector<TypeGuess>& guesses) {
    const std::size_t count = run.samples.front().size();
    // From the end backwards: the best claim at each offset, and the weight of all from there on.
    std::vector<Claim> best(count);
    std::vector<double> weights(count + 1);
    for (std::size_t at = count; at-- > 0;) {
        weights[at] = weights[at + 1];
        for (Claim& claim : claims_at(run, at, order)) {
            const double own = claim.weight - doubt_of_offset(claim.codec.type, at);
            if (own > 0 && own + weights[at + claim.codec.type.words()] > weights[at]) {
                weights[at] = own + weights[at + claim.codec.type.words()];
                best[at] = std::move(claim);
            }
        }
    }
    for (std::size_t at = 0; at < count; at += best[at].codec.type.words())
        guesses.push_back({{run.address.table, static_cast<std::uint16_t>(run.address.offset + at)},
                           best[at].codec,
                           best[at].weight > 0
                               ? best[at].evidence
                               : "nothing shows a type; it is " + range_of(series_of({}, run, at))});
    return weights.front();
}

} // namespace

std::vector<TypeGuess> guess_types(std::span<const SampledRun> runs) {
    std::vector<TypeGuess> best;
    double best_weight = -1e9;
    for (const Order order : all_orders) {
        std::vector<TypeGuess> guesses;
        double weight = -doubt_of(order);
        for (const SampledRun& run : runs)
            weight += add_best_guesses(run, order, guesses);
        if (weight > best_weight) {
            best_weight = weight;
            best = std::move(guesses);
        }
    }
    return best;
}

} // namespace mcm
