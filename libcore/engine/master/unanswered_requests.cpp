#include "engine/master/unanswered_requests.hpp"

#include <ranges>

namespace mcm {
namespace {

/// No device queues more requests than this.
constexpr std::size_t most_entries = 256;

/// "Acknowledge", and a gateway's own timeout, leave the device at work on the request.
bool may_be_followed(Bytes exception) {
    return exception[1] == code(Status::acknowledge) || exception[1] == code(Status::gateway_target);
}

} // namespace

bool UnansweredRequests::Entry::fits(Unit unit, Bytes reply) const {
    return request.unit == unit && check_reply(request.pdu.bytes(), reply, request.width).answered();
}

void UnansweredRequests::note_sent(const Request& request, Instant now) {
    if (window_ == Duration{})
        return;
    if (entries_.size() == most_entries)
        entries_.erase(entries_.begin());
    entries_.push_back({request, now});
}

void UnansweredRequests::note_given_up(const Request& request, Instant now) {
    if (!entries_.empty() && entries_.back().repeats(request))
        entries_.back().since = now;
}

bool UnansweredRequests::mark_answered(Unit unit, Bytes reply, Instant now) {
    const auto entry = std::ranges::find_if(entries_, [&](const Entry& each) { return each.fits(unit, reply); });
    if (entry == entries_.end())
        return false;
    // A busy device, or a gateway, may answer out of order. So within its window a request does not count as lost,
    // nor as answered by an exception that could be another request's.
    const auto lost = [&](const Entry& each) { return each.request.unit == unit && each.since + window_ <= now; };
    const auto other = [&](const Entry& each) { return !each.repeats(entry->request) && each.fits(unit, reply); };
    if (is_exception(reply) &&
        (may_be_followed(reply) || (!lost(*entry) && std::any_of(entry, entries_.end(), other))))
        return false;
    entries_.erase(std::remove_if(entries_.begin(), entry, lost), std::next(entry));
    return true;
}

void UnansweredRequests::mark_answered_by_damaged(const Request& request, Instant now) {
    // An exception fits every request with its function.
    Pdu exception;
    exception.add_byte(request.pdu.bytes().front() | exception_flag).add_byte(1);
    mark_answered(request.unit, exception.bytes(), now);
}

Instant UnansweredRequests::hold_until(const Request& request) const {
    for (const Entry& entry : std::views::reverse(entries_)) {
        if (entry.request.unit == request.unit && !entry.repeats(request) &&
            replies_look_alike(entry.request.pdu.bytes(), entry.request.width, request.pdu.bytes(), request.width))
            return entry.since + window_;
    }
    return Instant::min();
}

UnansweredRequests::OtherMatches UnansweredRequests::other_matches(const Request& request, Bytes reply) const {
    OtherMatches found;
    for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
        if (entry->repeats(request)) {
            found.own |= std::next(entry) != entries_.end();
        } else if (entry->fits(request.unit, reply)) {
            const auto so_far = [&](const Request& one) {
                return std::count_if(entries_.begin(), std::next(entry),
                                     [&](const Entry& each) { return each.repeats(one); });
            };
            const bool plausible =
                !entry->answer || is_exception(reply) || std::ranges::equal(entry->answer->bytes(), reply);
            found.plausible |= plausible;
            found.most_alike =
                std::max({found.most_alike, so_far(request), plausible ? so_far(entry->request) : 1});
        }
    }
    return found;
}

void UnansweredRequests::keep_repeats(const Request& request, Bytes answer) {
    if (is_exception(answer))
        return;
    std::erase_if(entries_,
                  [&](const Entry& entry) { return !entry.repeats(request) && entry.fits(request.unit, answer); });
    for (Entry& entry : entries_) {
        if (entry.repeats(request))
            entry.answer = Pdu(answer);
    }
}

void UnansweredRequests::forget_alike(Unit unit, Bytes answer) {
    std::erase_if(entries_, [&](const Entry& entry) { return entry.fits(unit, answer); });
}

} // namespace mcm
