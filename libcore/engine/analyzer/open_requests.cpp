#include "engine/analyzer/open_requests.hpp"

#include "engine/analyzer/damage.hpp"
#include "protocol/modbus/bent_reply.hpp"
#include "protocol/modbus/operation.hpp"

#include <ranges>

namespace mcm {
namespace {

/// No reply comes after this many further requests, or after this long, unless the timeout is longer.
constexpr std::size_t most_turns = 256;
constexpr Duration longest_wait = 5s;
/// Noise that shows nothing of a request is suspected of being one for this many further requests.
constexpr std::uint64_t turns_of_noise = 2;

bool needs_enron(Bytes request, Bytes reply) {
    return is_read(function_of(request)) && !is_exception(reply) && !is_vendor_form(request) &&
           reply.size() - 2 == 2 * (reply_size(request, Width::word) - 2);
}

} // namespace

std::string OpenRequests::Entry::name() const {
    if (unit)
        return describe_request(bytes);
    return bytes.empty() ? "a missed frame" : "a damaged frame";
}

void OpenRequests::add(const HeardRequest& request, Chance chance) {
    entries_.push_back({request.unit, request.transaction, request.pdu, request.time, turn_});
    if (chance == Chance::remote)
        entries_.back().remote.set();
    drop_old({});
}

void OpenRequests::add_damaged(ByteBuffer noise, Stamp time) {
    entries_.push_back({std::nullopt, 0, std::move(noise), time, turn_});
    drop_old({});
}

void OpenRequests::note_request(const Frame& request) {
    for (Entry& entry : entries_ | std::views::reverse) {
        if (entry.turn != turn_)
            break;
        if (entry.unit || !is_damaged_copy(entry.bytes, request))
            continue;
        entry.unit = request.unit;
        entry.bytes.assign(request.pdu.begin(), request.pdu.end());
    }
    ++turn_;
}

void OpenRequests::drop_old(Stamp time) {
    const auto is_old = [&](const Entry& entry) {
        return turn_ - entry.turn > most_turns ||
               (time && entry.time && *time - *entry.time > std::max(timeout_, longest_wait));
    };
    while (!entries_.empty() && (entries_.size() > most_turns || is_old(entries_.front())))
        entries_.pop_front();
}

bool OpenRequests::concerns(const Entry& entry, const Frame& reply, const Route& route) {
    const bool has_same_id = entry.transaction == reply.transaction || route.quirks.has(Quirk::transaction_id);
    return !entry.closed[number(reply.unit)] &&
           (!entry.unit || (has_same_id && is_from(*entry.unit, reply.unit, route.framing, route.quirks)));
}

OpenRequests::Chance OpenRequests::chance_of(const Entry& entry, const Frame& reply, Stamp time,
                                             const Route& route) const {
    const bool is_overdue = time && entry.time && *time - *entry.time > timeout_;
    const Chance best = entry.remote[number(reply.unit)] || is_overdue ? Chance::remote : Chance::likely;
    if (entry.unit) {
        const bool fits = judge_reply(entry.bytes, reply.pdu, route).answered() &&
                          (enron_units_[number(reply.unit)] || !needs_enron(entry.bytes, reply.pdu));
        return fits ? best : Chance::none;
    }
    if (!entry.bytes.empty() && !could_hide_request(entry.bytes, reply, route.framing))
        return Chance::none;
    if (entry.turn == turn_ || resembles_request(entry.bytes, reply, route.framing))
        return best;
    return turn_ - entry.turn <= turns_of_noise ? Chance::remote : Chance::none;
}

OpenRequests::Rivals OpenRequests::claim(const Frame& reply, Stamp time, Bytes own, const Route& route) {
    const std::size_t unit = number(reply.unit);
    drop_old(time);
    Rivals rivals;
    std::optional<std::size_t> oldest;
    for (std::size_t index = 0; index < entries_.size(); ++index) {
        const Entry& entry = entries_[index];
        const Chance chance = concerns(entry, reply, route) ? chance_of(entry, reply, time, route) : Chance::none;
        if (chance == Chance::none)
            continue;
        oldest = oldest.value_or(index);
        if (!entry.unit || !std::ranges::equal(entry.bytes, own))
            rivals.other = std::max(rivals.other, chance);
        rivals.follows_damage |= !entry.unit && entry.turn == turn_ && chance == Chance::likely;
        const std::string name = entry.name();
        if (std::ranges::count(rivals.names, name) == 0)
            rivals.names.push_back(name);
        rivals.asked = entry.unit && rivals.names.size() == 1 ? entry.time : std::nullopt;
    }
    if (!own.empty() && !oldest && needs_enron(own, reply.pdu))
        enron_units_.set(unit);
    if (own.empty() && !oldest)
        return rivals;

    // Damage that came after the awaited request is not the oldest, and stays.
    const bool own_is_oldest = oldest && !own.empty() && !entries_[*oldest].unit && entries_[*oldest].turn == turn_;
    close_before(oldest ? *oldest + (own_is_oldest ? 0 : 1) : entries_.size(), reply, route);
    return rivals;
}

void OpenRequests::close_before(std::size_t end, const Frame& reply, const Route& route) {
    const std::size_t unit = number(reply.unit);
    for (std::size_t index = 0; index < entries_.size(); ++index)
        if (Entry& entry = entries_[index]; concerns(entry, reply, route))
            (index < end ? entry.closed : entry.remote).set(unit);
    std::erase_if(entries_, [unit](const Entry& entry) { return entry.unit && entry.closed[unit]; });
}

bool OpenRequests::has_any_for(Unit unit) const {
    return std::ranges::any_of(entries_, [unit](const Entry& entry) {
        return entry.unit.value_or(unit) == unit && !entry.closed[number(unit)];
    });
}

void OpenRequests::forget(Unit unit) {
    for (Entry& entry : entries_)
        if (entry.remote[number(unit)])
            entry.closed.set(number(unit));
    std::erase_if(entries_,
                  [unit](const Entry& entry) { return entry.unit == unit && entry.closed[number(unit)]; });
}

} // namespace mcm
