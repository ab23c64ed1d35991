#include "master/doubt.hpp"

namespace mcm {
namespace {

/// After a long outage, proof would take a repeat for every request that was lost.
constexpr int most_repeats = 8;
constexpr int most_misses = 2;
constexpr int most_surplus = 8;

/// What must do in place of proof. It is longer than any pause that timeouts put between our own requests, and so
/// between the late replies to them.
constexpr int timeouts_of_long_silence = 5;

} // namespace

void Doubt::hear(Bytes reply, LateReplies::Rivals rivals) {
    if (!std::ranges::equal(reply, last_.bytes())) {
        differed_ = agreeing_ > 0;
        lagging_ |= first_.plausible;
        last_ = Pdu(reply);
        agreeing_ = 0;
        first_ = rivals;
    }
    ++agreeing_;
    rivals_left_ = rivals.any();
    // Replies to our own earlier requests agree however late they are.
    lagging_ |= (rivals.own && repeats_ == 0) || refused();
}

bool Doubt::forgive_miss() {
    note_lag();
    return wants_repeat() && ++misses_ <= most_misses;
}

bool Doubt::bear_surplus() {
    return ++surplus_ <= most_surplus;
}

bool Doubt::exhausted() const {
    return !refused() && !proven() && repeats_ >= most_repeats;
}

int Doubt::quiet_timeouts() const {
    // Values that never stand still cannot show by agreeing that the device has caught up.
    return exhausted() || (differed_ && !lagging_) ? timeouts_of_long_silence : 1;
}

} // namespace mcm
