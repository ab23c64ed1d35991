#pragma once

#include "base/time.hpp"
#include "protocol/modbus/address.hpp"
#include "protocol/modbus/status.hpp"

#include <map>

namespace mcm {

/// Tells which units of a link are taken for dead, so that one read planned for their tags waits for the timeout in
/// each scan and the rest need not.
class SilentUnits {
public:
    struct Silence {
        Outcome outcome;
        Instant since;
    };

    /// One lost reply says little of a unit that has answered, and nor does an address at which it never has. With
    /// `eager`, one silence is enough for a unit that has not answered yet.
    void note(Unit unit, const Outcome& outcome, bool read_has_succeeded, bool eager, Instant now) {
        const bool silent = outcome.status == Status::no_reply || outcome.status == Status::gateway_target;
        if (outcome.unit_answered()) {
            answered_.set(number(unit));
            streaks_.erase(unit);
        } else if (silent && (read_has_succeeded || !answered_[number(unit)] || latest(unit) != nullptr)) {
            Streak& streak = streaks_[unit];
            streak = {{outcome, now}, std::min(streak.length + (eager && !answered_[number(unit)] ? 2 : 1), 2)};
        }
    }

    /// Null unless the unit is taken for dead.
    const Silence* latest(Unit unit) const {
        const auto streak = streaks_.find(unit);
        return streak != streaks_.end() && streak->second.length == 2 ? &streak->second.silence : nullptr;
    }

private:
    struct Streak {
        Silence silence;
        int length = 0;
    };

    UnitSet answered_;
    std::map<Unit, Streak> streaks_;
};

} // namespace mcm
