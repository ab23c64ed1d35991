#include "engine/master/write_queue.hpp"

namespace mcm {
namespace {

Outcome too_late(const Patience& patience) {
    return {Status::busy, fmt::format("not sent within the max_wait of {}", format_duration(patience.max_wait))};
}

const Tag* fed_tag(const WriteQueue::Item& item) {
    return item.asker == Asker::feed ? &dynamic_cast<const TagJob&>(*item.job).write().tag() : nullptr;
}

} // namespace

void WriteQueue::push(Item item) {
    if (item.asker == Asker::feed)
        replace_waiting_value(item);
    // A value that came earlier gets one more chance to arrive earlier.
    if (item.asker != Asker::feed && count(Asker::feed) > 0 && item.job->writes())
        for (Item& earlier : items_)
            if (earlier.went_unanswered && earlier.job->unit() == item.job->unit())
                earlier.retry_at = {};
    first_deadline_ = std::min(first_deadline_, item.patience.deadline());
    ++count_of(item);
    item.number = ++last_number_;
    items_.push_back(std::move(item));
}

/// The new value goes to the back, so that the device never sees values in another order than the feed's. A tag
/// that is fed faster than the link can take would then never get to the front, so a value whose turn has come
/// stays.
void WriteQueue::replace_waiting_value(Item& item) {
    item.turn = writes_done_ + items_.size() + 1;
    if (link_.port.options.scans == 1U)
        return;
    const Tag* tag = fed_tag(item);
    const Footprint own = item.job->spec().footprint();
    for (const Item& replaced : remove_waiting([&](const Item& each) {
             return each.asker == Asker::feed && each.job->spec().operation.address == own.range.address &&
                    fed_tag(each) == tag && !each.job->is_midway() &&
                    (each.has_failed() || writes_done_ < each.turn);
         })) {
        item.turn = replaced.turn;
        item.refusals = replaced.refusals;
        item.refusals.forgive();
    }
}

WriteQueue::Found WriteQueue::find(Instant now) const {
    const PortState& port = link_.port;
    Found found;
    UnitSet halted;
    UnitSet unanswered;
    for (const Item& item : items_) {
        const std::size_t unit = number(item.job->unit());
        if (item.is_running)
            continue;
        if (item.job->is_midway())
            return {&item};
        // A reader that has stalled holds up clients only where they would pass an earlier write.
        const bool is_halted =
            port.paused ||
            (port.congested && (item.asker != Asker::client || (halted[unit] && item.job->writes())));
        halted[unit] = halted[unit] || (is_halted && item.job->writes());
        if (is_halted ||
            (item.asker == Asker::feed && (unanswered[unit] || (port.disabled[unit] && !port.options.scans))))
            continue;
        const bool is_due = item.retry_at <= now;
        if (found.item != nullptr && item.number > found.item->yields_to)
            return found;
        if (is_due && item.yields_to <= item.number)
            return {&item};
        if (is_due && found.item == nullptr)
            found.item = &item;
        found.retry_at = std::min(found.retry_at, item.retry_at);
        unanswered[unit] = unanswered[unit] || item.went_unanswered;
    }
    return found;
}

Instant WriteQueue::wake() const {
    const Found found = find(Instant{});
    return found.item != nullptr ? first_deadline_ : std::min(first_deadline_, found.retry_at);
}

WriteQueue::Item* WriteQueue::next(Instant now) {
    expire(now);
    while (const Item* found = find(now).item) {
        const auto item = place_of(*found);
        const Unit unit = item->job->unit();
        const Status status = item->asker == Asker::client ? Status::gateway_path : Status::unit_disabled;
        const std::optional<Outcome> obstacle =
            link_.port.disabled[number(unit)] && (item->asker != Asker::feed || link_.port.options.scans)
                ? Outcome{status, fmt::format("not sent: unit {} is disabled", number(unit))}
                : item->job->obstacle();
        item->retry_at = {};
        if (!obstacle && item->is_wanted())
            return &*item;
        Item ended = std::move(*item);
        items_.erase(item);
        --count_of(ended);
        if (obstacle)
            drop(ended, *obstacle);
    }
    return nullptr;
}

void WriteQueue::expire(Instant now) {
    if (now < first_deadline_)
        return;
    std::list<Item> late = remove_waiting([now](const Item& item) { return item.patience.deadline() <= now; });
    first_deadline_ = never;
    for (const Item& item : items_)
        if (const Instant deadline = item.patience.deadline(); deadline > now)
            first_deadline_ = std::min(first_deadline_, deadline);
    for (Item& item : late)
        drop(item, too_late(item.patience));
}

void WriteQueue::start(Item& item) {
    item.is_running = true;
    item.was_sent = false;
    --count_of(item);
}

/// What this write passes would undo it later, if it has any of the same bits.
void WriteQueue::pass_earlier_values(Item& item) {
    const auto own = count(Asker::feed) > 0 && &item != &items_.front() ? item.job->footprint() : std::nullopt;
    if (!own)
        return;
    const bool to_all = link_.endpoint.is_broadcast(item.job->unit());
    const auto end = place_of(item);
    for (auto earlier = items_.begin(); earlier != end;) {
        if (earlier->is_running || earlier->asker != Asker::feed ||
            (!to_all && earlier->job->unit() != item.job->unit()) ||
            !own->overlaps(earlier->job->spec().footprint())) {
            ++earlier;
            continue;
        }
        Item passed = std::move(*earlier);
        earlier = items_.erase(earlier);
        --count_of(passed);
        drop(passed, {Status::cancelled, "given up, since a later write has some of the same bits"});
    }
}

void WriteQueue::settle(Item& item, const Outcome& outcome, Instant now) {
    const Job& job = *item.job;
    const bool ok = job.last_status() == Status::ok;
    bool stays = job.is_midway();
    if (item.asker == Asker::feed && !stays) {
        item.refusals.note(job, outcome, link_);
        item.went_unanswered = !outcome.unit_answered();
        item.retry_at = item.refusals.retry_at(job, link_.port, now);
        stays = !ok && ++item.attempts != link_.port.options.scans;
        item.yields_to = last_number_;
        if (stays && item.went_unanswered)
            hold_later_values(item, outcome);
    }
    writes_done_ += ok && job.writes() ? 1U : 0U;
    item.is_running = item.was_sent = false;
    if (stays)
        ++count_of(item);
    else
        items_.erase(place_of(item));
}

/// They wait behind it, and whoever reads the records learns that they have not arrived.
void WriteQueue::hold_later_values(const Item& item, const Outcome& outcome) {
    for (Item& later : items_) {
        if (later.number <= item.number || later.asker != Asker::feed || later.is_running || later.is_held ||
            later.job->unit() != item.job->unit())
            continue;
        later.is_held = true;
        link_.fail(*later.job, {outcome.status, "not sent yet: the write before it got " + outcome.error});
    }
}

void WriteQueue::abort(Item& item) {
    const auto place = place_of(item);
    Item ended = std::move(item);
    items_.erase(place);
    drop(ended, too_late(ended.patience));
}

void WriteQueue::fail_due(const Outcome& outcome, Instant now) {
    // A fed value may be due again at once, so the number of items bounds this.
    for (std::size_t left = items_.size(); left > 0; --left) {
        Item* item = next(now);
        if (item == nullptr)
            return;
        start(*item);
        item->job->fail(outcome, nullptr);
        if (item->asker != Asker::client)
            link_.on_result(*item->job);
        settle(*item, outcome, now);
    }
}

void WriteQueue::drop_writes(const Outcome& why) {
    for (Item& item :
         remove_waiting([](const Item& each) { return each.job->writes() && each.asker != Asker::feed; }))
        drop(item, why);
}

/// Whoever queued an event was told that it was taken, and may not be reading the records.
void WriteQueue::drop(Item& item, const Outcome& why) const {
    if (item.asker == Asker::client) {
        if (item.is_wanted())
            item.job->fail(why, nullptr);
        return;
    }
    if (item.job->writes())
        link_.say(fmt::format("{}: {}", item.job->describe(), why.error));
    link_.fail(*item.job, why);
}

std::list<WriteQueue::Item> WriteQueue::drain() {
    counts_ = {};
    return std::exchange(items_, {});
}

std::list<WriteQueue::Item>::iterator WriteQueue::place_of(const Item& item) {
    return std::ranges::find_if(items_, [&item](const Item& each) { return &each == &item; });
}

std::list<WriteQueue::Item> WriteQueue::remove_waiting(const std::function<bool(const Item&)>& is_meant) {
    std::list<Item> removed;
    for (auto item = items_.begin(); item != items_.end();) {
        const auto each = item++;
        if (each->is_running || !is_meant(*each))
            continue;
        --count_of(*each);
        removed.splice(removed.end(), items_, each);
    }
    return removed;
}

} // namespace mcm
