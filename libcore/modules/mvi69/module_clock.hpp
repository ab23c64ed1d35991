#pragma once

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace mcm::bp {

/// The module's own time of day, kept as its distance from the host's, which is never changed. It starts in UTC.
/// Times are seven words: year, month, day, hour, minute, second, millisecond.
class ModuleClock {
public:
    /// False for a time that does not exist.
    bool set(Words time, WallTime now) {
        using namespace std::chrono;
        if (time[0] > 9999 || time[1] > 12 || time[2] > 31 || time[3] > 23 || time[4] > 59 || time[5] > 59 ||
            time[6] > 999)
            return false;
        const year_month_day date{year(time[0]), month(time[1]), day(time[2])};
        if (date.ok())
            offset_ =
                sys_days(date) + time[3] * 1h + time[4] * 1min + time[5] * 1s + time[6] * 1ms - floor<Tick>(now);
        return date.ok();
    }

    WordBuffer get(WallTime now) const {
        using namespace std::chrono;
        const auto time = floor<Tick>(now) + offset_;
        const year_month_day date(floor<days>(time));
        const hh_mm_ss clock(time - floor<days>(time));
        const auto words = [](auto... values) { return WordBuffer{static_cast<std::uint16_t>(values)...}; };
        return words(static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                     static_cast<unsigned>(date.day()), clock.hours().count(), clock.minutes().count(),
                     clock.seconds().count(), clock.subseconds().count());
    }

private:
    using Tick = std::chrono::milliseconds;

    Tick offset_{};
};

} // namespace mcm::bp
