#include "config/model/signal.hpp"

#include <cmath>
#include <numbers>

namespace mcm {

namespace {

/// The output function of SplitMix64.
std::uint64_t scrambled(std::uint64_t bits) {
    bits = (bits ^ bits >> 30U) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27U) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31U;
}

/// Where a random walk with steps of about 1 is after `steps`. It halves the span that holds that step, and moves
/// each middle by a random amount that depends on its place alone.
double wandered(std::uint64_t seed, std::uint64_t steps) {
    std::uint64_t first = 0;
    double at_first = 0;
    double at_end = 0;
    for (std::uint64_t half = std::uint64_t{1} << 47U; half > 0; half /= 2) {
        const double chance =
            static_cast<double>(scrambled(seed + (first + half) * 0x9E3779B97F4A7C15U) >> 11U) * 0x1p-52 - 1;
        const double middle = (at_first + at_end) / 2 + chance * std::sqrt(1.5 * static_cast<double>(half));
        if (steps >= first + half) {
            first += half;
            at_first = middle;
        } else {
            at_end = middle;
        }
    }
    return at_first;
}

double exact_signal_at(const Tag& tag, Duration elapsed) {
    const Signal& signal = *tag.signal;
    const auto [from, to] = signal_range(tag);
    const double span = to.value_or(from) - from;
    const bool in_steps = signal.kind == Signal::Kind::counter || signal.kind == Signal::Kind::walk;
    const Duration period = signal.period.value_or(in_steps ? Duration(1s) : 1min);
    const double phase = milliseconds(elapsed % period) / milliseconds(period);
    const auto steps = static_cast<std::uint64_t>(elapsed / period);
    if (!in_steps)
        return from + span * (signal.kind == Signal::Kind::ramp ? phase
                                                                : (1 + std::sin(2 * std::numbers::pi * phase)) / 2);
    if (signal.kind == Signal::Kind::counter) {
        const double step = signal.step.value_or(1);
        const auto count = static_cast<double>(steps);
        return from + step * (to ? std::fmod(count, std::floor(span / step + 1e-9) + 1) : count);
    }
    auto seed = static_cast<std::uint64_t>(signal.seed);
    for (const char c : tag.name)
        seed = scrambled(seed + static_cast<unsigned char>(c));
    // It starts in the middle, and turns back at either end.
    return from +
           std::abs(std::remainder(span / 2 + wandered(seed, steps) * signal.step.value_or(span / 100), 2 * span));
}

} // namespace

std::pair<double, std::optional<double>> signal_range(const Tag& tag) {
    const Signal& signal = *tag.signal;
    auto to = signal.to ? signal.to : as_number(tag.max);
    if (!to && (signal.kind != Signal::Kind::counter || !tag.codec.type.is_number()))
        to = tag.codec.type.is_number() ? 100 : 1;
    return {signal.from.value_or(as_number(tag.min).value_or(0)), to};
}

double signal_at(const Tag& tag, Duration elapsed) {
    const double value = exact_signal_at(tag, elapsed);
    return tag.codec.type.is_float() || tag.codec.scale != 1 || tag.codec.offset != 0 || tag.scale_factor
               ? value
               : std::round(value);
}

} // namespace mcm
