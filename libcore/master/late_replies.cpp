#include "master/late_replies.hpp"

#include <ranges>

namespace mcm {
namespace {

/// No device hoards more requests than this.
constexpr std::size_t most_debts = 256;

/// "Acknowledge", and a gateway's own timeout, leave the device at work on the request.
bool may_be_followed(Bytes exception) {
    return exception[1] == code(Status::acknowledge) || exception[1] == code(Status::gateway_target);
}

} // namespace

bool LateReplies::Debt::fits(Unit unit, Bytes reply) const {
    return call.unit == unit && check_reply(call.request.bytes(), reply, call.width).answered();
}

void LateReplies::note_sent(const Call& call, Instant now) {
    if (window_ == Duration{})
        return;
    if (debts_.size() == most_debts)
        debts_.erase(debts_.begin());
    debts_.push_back({call, now});
}

void LateReplies::note_given_up(const Call& call, Instant now) {
    if (!debts_.empty() && debts_.back().repeats(call))
        debts_.back().since = now;
}

bool LateReplies::cross_off(Unit unit, Bytes reply, Instant now) {
    const auto debt = std::ranges::find_if(debts_, [&](const Debt& each) { return each.fits(unit, reply); });
    if (debt == debts_.end())
        return false;
    // A busy device, or a gateway, may answer out of order. So within its window a request is neither overtaken nor
    // paid by an exception that could be another's.
    const auto lost = [&](const Debt& each) { return each.call.unit == unit && each.since + window_ <= now; };
    const auto other = [&](const Debt& each) { return !each.repeats(debt->call) && each.fits(unit, reply); };
    if (is_exception(reply) && (may_be_followed(reply) || (!lost(*debt) && std::any_of(debt, debts_.end(), other))))
        return false;
    debts_.erase(std::remove_if(debts_.begin(), debt, lost), std::next(debt));
    return true;
}

void LateReplies::cross_off_damaged(const Call& call, Instant now) {
    // An exception fits every request with its function.
    Pdu exception;
    exception.add_byte(call.request.bytes().front() | exception_flag).add_byte(1);
    cross_off(call.unit, exception.bytes(), now);
}

Instant LateReplies::hold_until(const Call& call) const {
    for (const Debt& debt : std::views::reverse(debts_)) {
        if (debt.call.unit == call.unit && !debt.repeats(call) &&
            replies_look_alike(debt.call.request.bytes(), debt.call.width, call.request.bytes(), call.width))
            return debt.since + window_;
    }
    return Instant::min();
}

LateReplies::Rivals LateReplies::rivals(const Call& call, Bytes reply) const {
    Rivals found;
    for (auto debt = debts_.begin(); debt != debts_.end(); ++debt) {
        if (debt->repeats(call)) {
            found.own |= std::next(debt) != debts_.end();
        } else if (debt->fits(call.unit, reply)) {
            const auto so_far = [&](const Call& request) {
                return std::count_if(debts_.begin(), std::next(debt),
                                     [&](const Debt& each) { return each.repeats(request); });
            };
            const bool plausible =
                !debt->answer || is_exception(reply) || std::ranges::equal(debt->answer->bytes(), reply);
            found.plausible |= plausible;
            found.most_alike = std::max({found.most_alike, so_far(call), plausible ? so_far(debt->call) : 1});
        }
    }
    return found;
}

void LateReplies::keep_repeats(const Call& call, Bytes answer) {
    if (is_exception(answer))
        return;
    std::erase_if(debts_, [&](const Debt& debt) { return !debt.repeats(call) && debt.fits(call.unit, answer); });
    for (Debt& debt : debts_) {
        if (debt.repeats(call))
            debt.answer = Pdu(answer);
    }
}

void LateReplies::write_off(Unit unit, Bytes answer) {
    std::erase_if(debts_, [&](const Debt& debt) { return debt.fits(unit, answer); });
}

} // namespace mcm
