#pragma once

#include "master/call.hpp"

#include <vector>

namespace mcm {

/// The requests that are still owed a reply. RTU and ASCII frames do not say which request they answer, so a late
/// reply to one read looks just like the reply to another read of the same size from the same unit.
///
/// A device answers in order, and each request once at most. So a frame pays the oldest debt that it fits, and a
/// frame that fits no other request's debt is surely the answer to ours. No debt lapses with time: silence does not
/// tell a lost request from a slow one.
class LateReplies {
public:
    /// The debts to other requests that a reply could pay.
    struct Rivals {
        /// One of them may have just this reply for its answer.
        bool plausible = false;
        /// How many replies like this one could come before the last of them is paid.
        std::ptrdiff_t most_alike = 0;
        /// The request in hand was sent before, and that reply is owed too.
        bool own = false;

        bool any() const { return most_alike > 0; }
    };

    /// A request whose reply could be confused with a missing one is held back for `window`. With a window of
    /// zero, no account is kept.
    explicit LateReplies(Duration window) : window_(window) {}

    void note_sent(const Call& call, Instant now);
    void note_given_up(const Call& call, Instant now);

    /// Crosses off the oldest request that this frame could answer, and those that it has overtaken. False if there
    /// is none.
    bool cross_off(Unit unit, Bytes reply, Instant now);
    /// The same for a damaged frame, of which only the unit and function are known to be those of `call`.
    void cross_off_damaged(const Call& call, Instant now);

    /// The earliest time at which `call` should be sent.
    Instant hold_until(const Call& call) const;

    Rivals rivals(const Call& call, Bytes reply) const;

    /// `call` got `answer`, so its rivals have been answered or lost. Its own repeats may still be owed.
    void keep_repeats(const Call& call, Bytes answer);
    /// No reply like `answer` is owed any more.
    void write_off(Unit unit, Bytes answer);

    /// Takes over the debts of the link that this one replaces.
    void inherit(const LateReplies& old) { debts_ = old.debts_; }
    bool empty() const { return debts_.empty(); }

private:
    struct Debt {
        Call call;
        /// When it was sent, and later when it was given up.
        Instant since;
        std::optional<Pdu> answer{};

        bool fits(Unit unit, Bytes reply) const;
        bool repeats(const Call& other) const { return call.unit == other.unit && call.request == other.request; }
    };

    Duration window_;
    std::vector<Debt> debts_;
};

} // namespace mcm
