#pragma once

#include "base/result.hpp"

#include <algorithm>
#include <chrono>
#include <string>
#include <string_view>

namespace mcm {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;

/// A moment on the monotonic clock. Every interval and timeout uses it, so a jump of the wall clock moves none.
using Instant = std::chrono::steady_clock::time_point;
inline constexpr Instant never = Instant::max();

/// A moment on the wall clock, for records only.
using WallTime = std::chrono::system_clock::time_point;

/// "250ms", "1.5s", "1m"; also "us", "h" and "d". The unit is required.
Result<Duration> parse_duration(std::string_view text);

/// Exact, in the largest unit that keeps the number whole; parse_duration reads it back.
std::string format_duration(Duration duration);

/// Rounded for reading: "12.4 ms", "1.52 s".
std::string describe(Duration duration);

constexpr double milliseconds(Duration duration) {
    return std::chrono::duration<double, std::milli>(duration).count();
}

/// Appends "2026-01-05T10:00:00.123Z".
void append_time(std::string& text, WallTime time);
std::string format_time(WallTime time);

/// With the fields of strftime(3), in the local zone or in UTC.
std::string format_calendar(const std::string& pattern, WallTime time, bool local);

/// Reads what format_time writes, with a fraction of any length or none, and with Z or an offset such as +01:00.
std::optional<WallTime> parse_time(std::string_view text);

/// The moment at which the local clock shows what `shown` is in UTC.
WallTime from_local_clock(WallTime shown);

/// Pauses that double from one failure to the next, up to a second.
class Backoff {
public:
    Duration next() { return pause_ = std::clamp<Duration>(pause_ * 2, 50ms, 1s); }
    void reset() { pause_ = {}; }

private:
    Duration pause_{};
};

} // namespace mcm
