#pragma once

#include "config/model/model.hpp"

namespace mcm {

/// The pauses that a port's keys ask for: connect_delay, command_delay and unit_delay.
class Pauses {
public:
    explicit Pauses(const Port& port) : port_(port) {}

    void note_opened(Instant now) { ready_at_ = now + port_.master.connect_delay; }
    void note_taken(Instant now) { next_command_ = now + port_.master.command_delay; }
    void note_sent(Unit unit) { last_unit_ = unit; }
    void note_finished(Instant now) {
        last_finished_ = now;
        note_taken(now);
    }

    /// When the next command may be taken from the list. Retries do not wait for this.
    Instant next_command() const { return next_command_; }
    Instant earliest_send(Unit unit) const {
        return last_unit_.value_or(unit) == unit ? ready_at_
                                                 : std::max(ready_at_, last_finished_ + port_.master.unit_delay);
    }

private:
    const Port& port_;
    Instant ready_at_{};
    Instant next_command_{};
    Instant last_finished_{};
    std::optional<Unit> last_unit_;
};

} // namespace mcm
