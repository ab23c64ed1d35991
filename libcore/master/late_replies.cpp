#include "master/late_replies.hpp"

#include <ranges>

namespace mcm {
namespace {

constexpr std::size_t most_entries = 256;

/// For this many windows after a timeout, a second reply is still listened for.
constexpr int suspicion = 20;

} // namespace

void LateReplies::note_unanswered(const Call& call, Instant now) {
    // A device that has stalled may yet answer all that it was asked, so none is forgotten while timeouts go on.
    if (!entries_.empty() && entries_.back().given_up + suspicion * window_ <= now)
        entries_.clear();
    if (entries_.size() == most_entries)
        entries_.erase(entries_.begin());
    entries_.push_back({call, now});
}

bool LateReplies::cross_off(Unit unit, Bytes reply) {
    const auto owed = std::ranges::find_if(entries_, [&](const Entry& entry) {
        return entry.call.unit == unit &&
               check_reply(entry.call.request.bytes(), reply, entry.call.width).answered();
    });
    if (owed == entries_.end())
        return false;
    entries_.erase(owed);
    return true;
}

Instant LateReplies::latest_rival(const Call& call) const {
    for (const auto& entry : std::views::reverse(entries_)) {
        const Call& other = entry.call;
        if (other.unit == call.unit && other.request != call.request &&
            replies_look_alike(other.request.bytes(), other.width, call.request.bytes(), call.width))
            return entry.given_up;
    }
    return Instant::min();
}

Instant LateReplies::hold_until(const Call& call) const {
    return latest_rival(call) + window_;
}

bool LateReplies::could_confuse(const Call& call, Instant now) const {
    return latest_rival(call) + suspicion * window_ > now;
}

void LateReplies::forget_unit(Unit unit) {
    std::erase_if(entries_, [unit](const Entry& entry) { return entry.call.unit == unit; });
}

} // namespace mcm
