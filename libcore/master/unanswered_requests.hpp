#pragma once

#include "master/request.hpp"

#include <vector>

namespace mcm {

/// The requests that are still unanswered a reply. RTU and ASCII frames do not say which request they answer, so a
/// late reply to one read looks just like the reply to another read of the same size from the same unit.
///
/// A device answers in order, and each request once at most. So a frame pays the oldest entry that it fits, and a
/// frame that fits no other request's entry is surely the answer to ours. No entry lapses with time: silence does
/// not tell a lost request from a slow one.
class UnansweredRequests {
public:
    /// The debts to other requests that a reply could pay.
    struct OtherMatches {
        /// One of them may have just this reply for its answer.
        bool plausible = false;
        /// How many replies like this one could come before the last of them is paid.
        std::ptrdiff_t most_alike = 0;
        /// The request in hand was sent before, and that reply is unanswered too.
        bool own = false;

        bool any() const { return most_alike > 0; }
    };

    /// A request whose reply could be confused with a missing one is held back for `window`. With a window of
    /// zero, no account is kept.
    explicit UnansweredRequests(Duration window) : window_(window) {}

    void note_sent(const Request& request, Instant now);
    void note_given_up(const Request& request, Instant now);

    /// Crosses off the oldest request that this frame could answer, and those that it has overtaken. False if there
    /// is none.
    bool mark_answered(Unit unit, Bytes reply, Instant now);
    /// The same for a damaged frame, of which only the unit and function are known to be those of `request`.
    void mark_answered_by_damaged(const Request& request, Instant now);

    /// The earliest time at which `request` should be sent.
    Instant hold_until(const Request& request) const;

    OtherMatches other_matches(const Request& request, Bytes reply) const;

    /// `request` got `answer`, so its other_matches have been answered or lost. Its own repeats may still be
    /// unanswered.
    void keep_repeats(const Request& request, Bytes answer);
    /// No reply like `answer` is unanswered any more.
    void forget_alike(Unit unit, Bytes answer);

    /// Takes over the debts of the link that this one replaces.
    void inherit(const UnansweredRequests& old) { entries_ = old.entries_; }
    bool empty() const { return entries_.empty(); }

private:
    struct Entry {
        Request request;
        /// When it was sent, and later when it was given up.
        Instant since;
        std::optional<Pdu> answer{};

        bool fits(Unit unit, Bytes reply) const;
        bool repeats(const Request& other) const { return request.unit == other.unit && request.pdu == other.pdu; }
    };

    Duration window_;
    std::vector<Entry> entries_;
};

} // namespace mcm
