#pragma once

#include "engine/master/unanswered_requests.hpp"

namespace mcm {

/// Decides when a reply that could be a late one to another request can be trusted. A read is repeated until the
/// replies prove which is its own; see docs/late-replies.md.
class Confirmation {
public:
    /// Only reads are repeated, since anything else may change the device.
    explicit Confirmation(Function function) : repeatable_(is_read(function)) {}

    /// `other_matches` are as they stood before this reply was marked as an answer.
    void hear(Bytes reply, UnansweredRequests::OtherMatches other_matches);
    void note_repeat() { ++repeats_; }

    /// A reply arrived that is certainly late.
    void note_late_reply() { device_behind_ = true; }

    /// A repeat got no valid reply. True for the first few, which do not count against the user's `retries`.
    bool count_failed_repeat();

    /// A reply arrived that matches no unanswered request. False once there have been so many that they may never
    /// end.
    bool count_unsolicited();

    bool wants_repeat() const { return repeatable_ && !refused() && !proven() && !exhausted(); }

    /// The reply may be an earlier write's, and no repeat can tell.
    bool stays_ambiguous() const { return !repeatable_ && !refused() && !proven(); }
    /// For how many timeouts the line must stay quiet after the last reply.
    int quiet_timeouts() const;

    /// The replies to the repeats may still come, however quiet the line has been.
    bool repeats_may_be_answered() const { return device_behind_ && !exhausted(); }

private:
    /// The last reply can be no other request's: those have all been answered, or more replies agree than any one
    /// of them could account for.
    bool proven() const { return !other_matches_left_ || agreeing_ > first_.most_alike; }
    bool exhausted() const;
    /// An exception carries no value, so it is passed on without proof. It fits any request with its function.
    bool refused() const { return is_exception(last_.bytes()); }

    bool repeatable_;
    Pdu last_;
    int agreeing_ = 0;
    /// As they stood at the first of the replies that agree.
    UnansweredRequests::OtherMatches first_;
    bool other_matches_left_ = true;
    bool differed_ = false;
    bool device_behind_ = false;
    int repeats_ = 0;
    int failed_repeats_ = 0;
    int unsolicited_ = 0;
};

} // namespace mcm
