#pragma once

#include "data/records/record.hpp"
#include "engine/master/schedule.hpp"

namespace mcm {

/// What the links of a station share, so that they give one scan one number.
struct ScanGrid {
    /// The shortest interval of any read that has scans.
    Duration period = Duration::max();
    std::uint64_t latest = 1;

    /// For polls on round times of the wall clock.
    struct Alignment {
        /// When all are first due.
        Instant first;
        /// When the wall clock showed 0.
        Instant wall_zero;
        /// How far steps of that clock have moved the start of each period.
        Duration shift{};
    };
    std::optional<Alignment> alignment;

    /// The first poll is on the next multiple of `interval`.
    void align(Instant now, WallTime wall, Duration interval) {
        const Instant zero = now - wall.time_since_epoch();
        alignment = {next_due(zero, interval, now), zero};
    }

    /// The two clocks run at one rate, but the wall clock can be set.
    void follow_clock(Instant now, WallTime wall) {
        constexpr Duration least_step = 20ms;
        const Duration step = now - wall.time_since_epoch() - alignment.value().wall_zero;
        if (std::chrono::abs(step) < least_step)
            return;
        alignment->wall_zero += step;
        if (period > Duration::zero())
            alignment->shift += step % period;
    }

    /// The first turn after `time`, of a read that was first due at `origin`.
    Instant next_turn(Instant origin, Duration interval, Instant time) const {
        return next_due(alignment ? alignment->wall_zero + (origin - alignment->first) : origin, interval, time);
    }
};

/// Numbers the scans of one link. A scan is a pass through its reads, and has the number of the period in which it
/// began. So a link that is late misses a number, and is never one behind the others.
class ScanNumbers {
public:
    struct Read {
        /// When it was first due, and when it is now.
        Instant origin;
        Instant due;
        Duration interval;
        Scan last;
    };

    /// Without `keeps_grid`, as under a module's profile, reads drift, and a pass joins the latest of any link.
    ScanNumbers(ScanGrid& grid, bool keeps_grid) : grid_(grid), keeps_grid_(keeps_grid) {}

    void add(Duration interval) { grid_.period = std::min(grid_.period, interval); }

    /// For a read that is starting.
    Scan take(const Read& read, Instant now) {
        if (!belongs_to_current(read))
            current_ = has_grid() ? std::max(current_, period_at(read, now)) : std::max(current_ + 1, grid_.latest);
        grid_.latest = std::max(grid_.latest, current_);
        if (read.interval == grid_.period)
            return {current_, current_ + 1};
        if (grid_.period == Duration::zero())
            return {current_, Scan::no_more};
        return {current_, has_grid() ? period_at(read, grid_.next_turn(read.origin, read.interval, now))
                                     : current_ + static_cast<std::uint64_t>(read.interval / grid_.period)};
    }

    void note_end_of_read(Instant now) { busy_until_ = now; }

private:
    bool has_grid() const { return (keeps_grid_ || grid_.alignment) && grid_.period > Duration::zero(); }

    std::uint64_t period_at(const Read& read, Instant time) const {
        const Instant start = read.origin + (grid_.alignment ? grid_.alignment->shift : Duration());
        return 1 + static_cast<std::uint64_t>(std::max(time - start, Duration::zero()) / grid_.period);
    }

    bool belongs_to_current(const Read& read) const {
        if (read.last.number == current_)
            return false;
        // On a link that cannot keep up, a pass goes on past the end of its period.
        const bool pass_goes_on = read.last.next <= current_ && read.due <= busy_until_;
        return !has_grid() || period_at(read, read.due) <= current_ || pass_goes_on;
    }

    ScanGrid& grid_;
    bool keeps_grid_;
    std::uint64_t current_ = 1;
    Instant busy_until_{};
};

} // namespace mcm
