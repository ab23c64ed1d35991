#pragma once

#include "master/call.hpp"

#include <vector>

namespace mcm {

/// The requests whose replies may still come. RTU and ASCII frames do not say which request they answer, so a late
/// reply to one read looks just like the reply to another read of the same size from the same unit.
class LateReplies {
public:
    /// A request whose reply could be confused with a missing one is held back for `window`.
    explicit LateReplies(Duration window) : window_(window) {}

    void note_unanswered(const Call& call, Instant now);

    /// Crosses off the oldest request that this frame could answer. False if there is none.
    bool cross_off(Unit unit, Bytes reply);

    /// The earliest time at which `call` should be sent.
    Instant hold_until(const Call& call) const;

    /// Whether a reply that fits `call` could be one to another request.
    bool could_confuse(const Call& call, Instant now) const;

    /// The unit has answered `call` and then kept quiet: nothing older is on its way.
    void forget_unit(Unit unit);

private:
    struct Entry {
        Call call;
        Instant given_up;
    };

    Instant latest_rival(const Call& call) const;

    Duration window_;
    std::vector<Entry> entries_;
};

} // namespace mcm
