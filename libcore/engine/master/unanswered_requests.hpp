#pragma once

#include "engine/master/request.hpp"

#include <optional>
#include <vector>

namespace mcm {

/// The RTU or ASCII requests whose replies have not come, oldest first. docs/late-replies.md gives the reasoning.
class UnansweredRequests {
public:
    /// What else a reply could answer, beside the request in hand.
    struct OtherMatches {
        /// Another request may have these very bytes for its reply: nothing is known of its values, or they are
        /// the same.
        bool plausible = false;
        /// How many replies like this one could come before all those other requests are answered.
        std::ptrdiff_t most_alike = 0;
        /// The request in hand was sent before, and that attempt is unanswered too.
        bool own = false;

        bool any() const { return most_alike > 0; }
    };

    /// A request whose reply could be confused with a missing one is held back for `window`. With a window of
    /// zero, nothing is listed.
    explicit UnansweredRequests(Duration window) : window_(window) {}

    void note_sent(const Request& request, Instant now);
    /// Starts the request's window anew.
    void note_given_up(const Request& request, Instant now);
    /// Removes the oldest request that this reply fits, and the unit's older ones, which were lost. False if it
    /// answers none.
    bool mark_answered(Unit unit, Bytes reply, Instant now);
    /// The same for a damaged frame, of which only the unit and function are known to be those of `request`.
    void mark_answered_by_damaged(const Request& request, Instant now);

    /// The earliest time at which `request` should be sent.
    Instant hold_until(const Request& request) const;
    OtherMatches other_matches(const Request& request, Bytes reply) const;
    /// `request` is confirmed to have `answer`, so other requests with such a reply are answered or lost. Its own
    /// repeats stay listed, with the answer that they will probably get.
    void keep_repeats(const Request& request, Bytes answer);
    /// Removes every request that `answer` fits.
    void forget_alike(Unit unit, Bytes answer);

    /// Takes over the list of the link that this one replaces.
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
