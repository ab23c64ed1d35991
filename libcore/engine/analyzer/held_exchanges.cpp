#include "engine/analyzer/held_exchanges.hpp"

namespace mcm {
namespace {

constexpr std::uint64_t most_turns_held = 16;
constexpr Duration longest_hold = 2s;

} // namespace

bool HeldExchanges::has(Unit unit) const {
    return std::ranges::any_of(exchanges_, [unit](const Exchange& each) { return each.request.unit == unit; });
}

bool HeldExchanges::is_due(std::uint64_t turn) const {
    return !empty() && turn - exchanges_.front().turn > most_turns_held;
}

Stamp HeldExchanges::deadline() const {
    if (empty())
        return {};
    const Exchange& oldest = exchanges_.front();
    const Stamp time = oldest.reply ? oldest.reply->time : oldest.request.time;
    return time ? Stamp(*time + longest_hold) : std::nullopt;
}

void HeldExchanges::release(Unit unit, bool is_sure, ExchangeReporter& reporter) {
    if (!empty())
        release_before(exchanges_.size(), unit, is_sure, reporter);
}

std::optional<Unit> HeldExchanges::release_oldest(ExchangeReporter& reporter) {
    const Unit unit = exchanges_.front().request.unit;
    const auto failure = std::ranges::find_if(
        exchanges_, [unit](const Exchange& each) { return each.request.unit == unit && !each.reply; });
    const bool has_failure = failure != exchanges_.end();
    release_before(static_cast<std::size_t>(failure - exchanges_.begin()) + (has_failure ? 1 : 0), unit, true,
                   reporter);
    return has_failure ? std::nullopt : std::optional(unit);
}

void HeldExchanges::release_before(std::size_t end, Unit unit, bool is_sure, ExchangeReporter& reporter) {
    std::deque<Exchange> all = std::exchange(exchanges_, {});
    for (std::size_t index = 0; index < all.size(); ++index) {
        Exchange& each = all[index];
        if (index >= end || each.request.unit != unit) {
            exchanges_.push_back(std::move(each));
        } else if (!each.reply) {
            reporter.unanswered(each.request, each.failure);
        } else if (is_sure) {
            reporter.answered(each.request, each.reply->frame(), each.reply->time);
        } else {
            each.request.had_unsure_reply = true;
            reporter.unanswered(each.request, {});
            reporter.orphan(each.reply->frame(), each.reply->time, each.candidates);
        }
    }
}

} // namespace mcm
