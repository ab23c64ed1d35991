#pragma once

#include "base/time.hpp"
#include "protocol/modbus/address.hpp"
#include "protocol/modbus/status.hpp"

#include <functional>
#include <map>

namespace mcm {

/// Knows whether a link works, and whether each of its units is alive, suspect or dead.
///
/// A unit is suspect once a request to it goes unanswered. It is dead after two silences at addresses where it used
/// to answer: then one read planned for its tags waits for the timeout in each scan, and the rest need not.
class UnitHealth {
public:
    struct Silence {
        Outcome outcome;
        Instant since;
    };

    /// Notes the end of any request. `say` gets text such as "unit 7 is back", once for each change.
    void note(Unit unit, const Outcome& outcome, const std::function<void(const std::string&)>& say);
    /// Notes the end of a read planned for tags. With `eager`, one silence is enough for a unit that has not
    /// answered yet.
    void note_planned_read(Unit unit, const Outcome& outcome, bool read_has_succeeded, bool eager, Instant now);
    /// Null unless the unit is dead.
    const Silence* death_of(Unit unit) const;

    /// One read has just gained or lost its answer. True if that is news about some of the unit's slower reads.
    bool is_news(Unit unit, bool answered, Duration interval);
    /// The link has just been found closed to us, or open again. False if that was known.
    bool note_reachable(bool reachable) { return std::exchange(is_reachable_, reachable) != reachable; }

    /// The modules' `error_delay`: so many polls of the unit are skipped.
    void suspend(Unit unit, int polls, const Outcome& cause) { suspended_[unit] = {polls, cause}; }
    void resume(Unit unit) { suspended_.erase(unit); }
    bool is_suspended(Unit unit) const { return suspended_.contains(unit); }
    /// Counts a skipped poll of a suspended unit, and returns what the suspension is for.
    Outcome skip_poll(Unit unit);

    /// Takes what the user has been told, so that a reload does not say it again.
    void inherit(const UnitHealth& old) {
        link_failed_ = old.link_failed_;
        suspect_ = old.suspect_;
    }

private:
    struct Streak {
        Silence silence;
        int length = 0;
    };

    struct Suspension {
        int polls_left = 0;
        Outcome cause;
    };

    bool link_failed_ = false;
    bool is_reachable_ = true;
    UnitSet suspect_;
    /// Those that have ever answered a planned read.
    UnitSet known_;
    /// Those that have answered, and those that have been silent, since the opposite was last news.
    UnitSet answered_since_;
    UnitSet silent_since_;
    /// The interval of the read that last brought news.
    std::map<Unit, Duration> witnesses_;
    std::map<Unit, Streak> streaks_;
    std::map<Unit, Suspension> suspended_;
};

} // namespace mcm
