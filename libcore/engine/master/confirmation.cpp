#include "engine/master/confirmation.hpp"

namespace mcm {
namespace {

/// After a long outage, proof would take a repeat for every request that was lost.
constexpr int most_repeats = 8;
constexpr int most_failed_repeats = 2;
constexpr int most_unsolicited = 8;

/// The silence that stands in for proof. It is longer than any pause that timeouts put between our own requests,
/// and so between the late replies to them.
constexpr int timeouts_of_long_silence = 5;

} // namespace

void Confirmation::hear(Bytes reply, UnansweredRequests::OtherMatches other_matches) {
    if (!std::ranges::equal(reply, last_.bytes())) {
        differed_ = agreeing_ > 0;
        device_behind_ |= first_.plausible;
        last_ = Pdu(reply);
        agreeing_ = 0;
        first_ = other_matches;
    }
    ++agreeing_;
    other_matches_left_ = other_matches.any();
    // Replies to our own earlier requests agree however late they are.
    device_behind_ |= (other_matches.own && repeats_ == 0) || refused();
}

bool Confirmation::count_failed_repeat() {
    note_late_reply();
    return wants_repeat() && ++failed_repeats_ <= most_failed_repeats;
}

bool Confirmation::count_unsolicited() {
    return ++unsolicited_ <= most_unsolicited;
}

bool Confirmation::exhausted() const {
    return !refused() && !proven() && repeats_ >= most_repeats;
}

int Confirmation::quiet_timeouts() const {
    // Values that never stand still cannot show by agreeing that the device has caught up.
    return exhausted() || (differed_ && !device_behind_) ? timeouts_of_long_silence : 1;
}

} // namespace mcm
