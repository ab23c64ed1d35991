#pragma once

#include <array>
#include <optional>
#include <string>

namespace mcm {

/// The latest few samples of something, to be drawn as a row of bars.
class Trend {
public:
    static constexpr std::size_t length = 12;

    /// Without a sample for a failure, which is drawn as '!'.
    void add(std::optional<double> sample);
    /// The last `width` samples, scaled from the least to the greatest, in as many columns. With `from_zero`, small
    /// differences stay small. Without it, a steady value is blank.
    std::string text(std::size_t width, bool from_zero = false) const;

private:
    /// Oldest first. A failure is no number.
    std::array<double, length> samples_{};
    std::size_t count_ = 0;
};

} // namespace mcm
