#include "base/trend.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

namespace mcm {

void Trend::add(std::optional<double> sample) {
    std::ranges::rotate(samples_, samples_.begin() + 1);
    samples_.back() = sample.value_or(std::numeric_limits<double>::quiet_NaN());
    count_ = std::min(count_ + 1, length);
}

std::string Trend::text(std::size_t width, bool from_zero) const {
    static constexpr std::array<std::string_view, 8> bars{"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    const std::span<const double> shown = std::span(samples_).last(std::min(width, count_));
    double least = from_zero ? 0 : std::numeric_limits<double>::max();
    double greatest = std::numeric_limits<double>::lowest();
    for (const double sample : shown) {
        least = std::isfinite(sample) ? std::min(least, sample) : least;
        greatest = std::isfinite(sample) ? std::max(greatest, sample) : greatest;
    }
    // Halved, so that the range of the largest numbers does not overflow.
    const double range = greatest / 2 - least / 2;
    std::string text;
    for (const double sample : shown) {
        if (!std::isfinite(sample))
            text += '!';
        else if (range > 0)
            text += bars.at(static_cast<std::size_t>((sample / 2 - least / 2) / range * (bars.size() - 1)));
        else
            text += from_zero ? bars.front() : " ";
    }
    return text + std::string(width - shown.size(), ' ');
}

} // namespace mcm
