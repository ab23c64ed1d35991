#pragma once

#include "master/late_replies.hpp"

namespace mcm {

/// The replies heard to a request since the first that may have been a late one to another. A read is repeated
/// until they prove which is its own.
class Doubt {
public:
    /// What may change the device is never sent twice unasked.
    explicit Doubt(Function function) : repeatable_(is_read(function)) {}

    /// `rivals` are as they stood before this reply was crossed off.
    void hear(Bytes reply, LateReplies::Rivals rivals);
    void note_repeat() { ++repeats_; }

    /// A reply came that is certainly late.
    void note_lag() { lagging_ = true; }

    /// A repeat failed. The user did not ask for it, so the first few do not count against `retries`.
    bool forgive_miss();

    /// A reply came that paid no debt. False once there have been so many that they may never end.
    bool bear_surplus();

    bool wants_repeat() const { return repeatable_ && !refused() && !proven() && !exhausted(); }

    /// For how many timeouts the line must stay quiet after the last reply.
    int quiet_timeouts() const;

    /// The replies to the repeats may still come, however quiet the line has been.
    bool leaves_debts() const { return lagging_ && !exhausted(); }

private:
    /// The last reply can be no other request's: those have all been paid, or more replies agree than any one of
    /// them was owed.
    bool proven() const { return !rivals_left_ || agreeing_ > first_.most_alike; }
    bool exhausted() const;
    /// An exception is no value, so it is passed on unproven; and it tells nothing of who is owed what.
    bool refused() const { return is_exception(last_.bytes()); }

    bool repeatable_;
    Pdu last_;
    int agreeing_ = 0;
    /// As they stood at the first of the replies that agree.
    LateReplies::Rivals first_;
    bool rivals_left_ = true;
    bool differed_ = false;
    bool lagging_ = false;
    int repeats_ = 0;
    int misses_ = 0;
    int surplus_ = 0;
};

} // namespace mcm
