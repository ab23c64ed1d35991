#include "engine/master/unit_health.hpp"

namespace mcm {

void UnitHealth::note(Unit unit, const Outcome& outcome, const std::function<void(const std::string&)>& say) {
    const bool failed = !outcome.unit_answered();
    (failed ? silent_since_ : answered_since_).set(number(unit));
    if (!failed)
        streaks_.erase(unit);
    const bool link_failed = outcome.status == Status::cannot_connect || outcome.status == Status::connection_lost;
    if (std::exchange(link_failed_, link_failed) != link_failed)
        say(link_failed ? "the link failed: " + outcome.error : "the link is back");
    if (link_failed || suspect_[number(unit)] == failed)
        return;
    suspect_[number(unit)] = failed;
    say(failed ? fmt::format("unit {} failed: {}", number(unit), outcome.error)
               : fmt::format("unit {} is back", number(unit)));
}

/// One lost reply says little of a unit that has answered, and nor does an address at which it never has.
void UnitHealth::note_planned_read(Unit unit, const Outcome& outcome, bool read_has_succeeded, bool eager,
                                   Instant now) {
    const bool silent = outcome.status == Status::no_reply || outcome.status == Status::gateway_target;
    if (outcome.unit_answered()) {
        known_.set(number(unit));
    } else if (silent && (read_has_succeeded || !known_[number(unit)] || death_of(unit) != nullptr)) {
        Streak& streak = streaks_[unit];
        streak = {{outcome, now}, std::min(streak.length + (eager && !known_[number(unit)] ? 2 : 1), 2)};
    }
}

const UnitHealth::Silence* UnitHealth::death_of(Unit unit) const {
    const auto streak = streaks_.find(unit);
    return streak != streaks_.end() && streak->second.length == 2 ? &streak->second.silence : nullptr;
}

bool UnitHealth::is_news(Unit unit, bool answered, Duration interval) {
    UnitSet& opposite = answered ? silent_since_ : answered_since_;
    const auto witness = witnesses_.find(unit);
    const bool news = opposite[number(unit)] || (witness != witnesses_.end() && interval < witness->second);
    if (news)
        witnesses_[unit] = interval;
    opposite.reset(number(unit));
    return news;
}

Outcome UnitHealth::skip_poll(Unit unit) {
    Suspension& suspension = suspended_.at(unit);
    Outcome cause = suspension.cause;
    if (--suspension.polls_left == 0)
        resume(unit);
    return cause;
}

} // namespace mcm
