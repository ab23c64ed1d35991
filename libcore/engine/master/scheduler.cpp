#include "engine/master/scheduler.hpp"

namespace mcm {
namespace {

/// The queue may have the link this long at a stretch, so that a short burst of events goes out in one piece.
constexpr Duration longest_burst = 100ms;

} // namespace

UnitState Scheduler::state_of(Unit unit) const {
    if (link_.health.is_suspended(unit))
        return UnitState::suspended;
    return list_.has_unit(unit) ? UnitState::polled : UnitState::unused;
}

bool Scheduler::is_under_way(Unit unit) const {
    const bool to_all = endpoint().is_broadcast(unit);
    return std::ranges::any_of(
        running_, [&](const Running& each) { return !each.is_free() && (to_all || each.job->unit() == unit); });
}

/// A read that began before a write would bring back the old value after it.
bool Scheduler::must_wait(const WriteQueue::Item& item) const {
    const Unit unit = item.job->unit();
    return item.job->writes() && (is_under_way(unit) || list_.holds_unit(unit));
}

/// `waiting` is a write that waits for its unit, or null.
bool Scheduler::must_wait(const Job& listed, const WriteQueue::Item* waiting) const {
    if (listed.holds_unit())
        return false;
    const auto is_queued_write = [&listed](const Running& each) {
        return !each.is_free() && each.item != nullptr && each.job->writes() && each.job->unit() == listed.unit();
    };
    return std::ranges::any_of(running_, is_queued_write) ||
           (waiting != nullptr &&
            (waiting->job->unit() == listed.unit() || endpoint().is_broadcast(waiting->job->unit())));
}

std::optional<Request> Scheduler::next_request(Instant now) {
    WriteQueue::Item* item = queue_.next(now);
    const bool waits = item != nullptr && must_wait(*item);
    // A single pass runs the list before it writes the tags that it was fed.
    const bool follows_list = item != nullptr && item->asker == Asker::feed && link_.port.options.scans == 1U;
    if (item == nullptr || ((list_has_turn_ || follows_list) && !item->job->is_midway())) {
        auto request = start_listed(now, nullptr);
        owed_to_list_ = request ? owed_to_list_ : Duration::zero();
        list_has_turn_ = list_has_turn_ && owed_to_list_ > Duration::zero();
        if (request || item == nullptr)
            return request;
    }
    if (waits)
        return start_listed(now, item);
    if (item->asker == Asker::client && !item->job->is_midway())
        client_turns_ = (client_turns_ == 0 ? queue_.count(Asker::client)
                                            : std::min(client_turns_, queue_.count(Asker::client))) -
                        1;
    queue_.start(*item);
    return start({.job = item->job, .item = item, .started = now});
}

Instant Scheduler::wake() const {
    const WriteQueue::Item* item = queue_.peek();
    if (item != nullptr && !must_wait(*item))
        return {};
    return std::min(queue_.wake(), list_.wake([&](const Job& job) { return must_wait(job, item); }));
}

std::optional<Request> Scheduler::start_listed(Instant now, const WriteQueue::Item* waiting) {
    const auto index = list_.take(now, [&](const Job& job) { return must_wait(job, waiting); });
    if (!index)
        return std::nullopt;
    Job& job = list_.job(*index);
    return start({.job = &job,
                  .index = *index,
                  .started = now,
                  .repeats = job.writes() && !list_.write(*index)->source().is_changed()});
}

Request Scheduler::start(Running running) {
    auto slot = std::ranges::find_if(running_, &Running::is_free);
    if (slot == running_.end())
        slot = running_.emplace(running_.end());
    *slot = std::move(running);
    PortCounters& counters = link_.port.counters;
    if (slot->item == nullptr || slot->item->asker != Asker::client)
        ++counters.command_requests;
    if (const auto command = slot->job->spec().command)
        counters.current_command = static_cast<int>(*command);
    Request request = slot->job->make_request(slot->sent);
    request.id = static_cast<std::size_t>(slot - running_.begin());
    return request;
}

bool Scheduler::is_wanted(const Request& request) const {
    const WriteQueue::Item* item = running_[request.id].item;
    if (item == nullptr)
        return true;
    const Instant deadline = item->patience.deadline();
    return item->is_wanted() && (item->was_sent || deadline == never || link_.port.options.clock() < deadline);
}

void Scheduler::sent(const Request& request) {
    Running& running = running_[request.id];
    running.was_sent = true;
    if (running.item == nullptr)
        return list_.sent(running.index);
    running.item->was_sent = true;
    if (!is_known_read(request.pdu.bytes()))
        queue_.pass_earlier_values(*running.item);
}

void Scheduler::finished(const Completion& completion, Instant now) {
    const Running running = std::exchange(running_[completion.request.id], {});
    const Outcome& outcome = completion.outcome;
    if (running.item != nullptr && outcome.status == Status::cancelled && !running.was_sent)
        return queue_.abort(*running.item);
    const bool is_own = running.item == nullptr || running.item->asker != Asker::client;
    if (is_own && !completion.reply.empty())
        ++link_.port.counters.command_responses;

    running.job->finish(completion, running.sent);
    follow_write(running, completion, now);
    note_health(running, completion);
    share_time(running, now);
    if (is_own && !running.job->is_midway())
        link_.on_result(*running.job);
    if (running.item != nullptr)
        queue_.settle(*running.item, outcome, now);
    else
        list_.settle(running.index, outcome, running.sent, now);

    const bool reachable = outcome.status != Status::cannot_connect;
    if (outcome.status != Status::cancelled && link_.health.note_reachable(reachable))
        list_.follow_link(reachable, now);
    // With no link, everything else that is due would fail the same way, each after its own wait.
    if (!reachable) {
        queue_.fail_due(outcome, now);
        list_.fail_due(outcome, now);
    }
}

/// The list gets as long as the queue has had, and one turn after each round of clients.
void Scheduler::share_time(const Running& running, Instant now) {
    const PortState& port = link_.port;
    if (running.item == nullptr) {
        owed_to_list_ = std::max(owed_to_list_ - (now - running.started), Duration::zero());
        list_has_turn_ = list_has_turn_ && owed_to_list_ > Duration::zero();
        return;
    }
    const Asker asker = running.item->asker;
    // A module empties its queue first, and so does a run of a fixed number of scans.
    if (asker != Asker::client &&
        (port.options.scans || (asker == Asker::event && port.profile.habits.keeps_order_of_commands)))
        return;
    owed_to_list_ += now - running.started;
    if (owed_to_list_ >= longest_burst) {
        list_has_turn_ = true;
    } else if (asker == Asker::client && client_turns_ == 0) {
        list_has_turn_ = true;
        owed_to_list_ = {};
    }
}

void Scheduler::note_health(const Running& running, const Completion& completion) {
    const Unit unit = completion.request.unit;
    const Outcome& outcome = completion.outcome;
    if (outcome.status == Status::cancelled)
        return;
    link_.health.note(unit, outcome, [this](const std::string& message) { link_.say(message); });
    if (running.item != nullptr && running.item->asker == Asker::client)
        return;
    const int error_delay = link_.port.port.master.error_delay;
    if (outcome.answered() || endpoint().is_broadcast(unit) || error_delay == 0)
        link_.health.resume(unit);
    else
        link_.health.suspend(unit, error_delay, outcome);
}

/// After a write, nothing may show or send the old state.
void Scheduler::follow_write(const Running& running, const Completion& completion, Instant now) {
    const Outcome& outcome = completion.outcome;
    const bool was_refused = outcome.unit_answered() && !outcome.ok();
    // A client whose write has failed must not read the old value back as if the device had answered.
    const bool counts = running.was_sent || (running.item != nullptr && running.item->asker == Asker::client);
    if (!running.job->writes() || !counts || running.repeats || was_refused)
        return;
    const Unit unit = completion.request.unit;
    const auto write =
        WriteEffect::of(completion.request.pdu.bytes(), outcome.ok() && !endpoint().is_broadcast(unit));
    if (!write)
        return;
    const auto* tag_job = dynamic_cast<const TagJob*>(running.job);
    list_.show_write(unit, *write, tag_job != nullptr ? &tag_job->write() : nullptr, now);
    if (running.item != nullptr && (running.item->asker == Asker::client || running.item->asker == Asker::order))
        list_.adopt_write(unit, *write, running.item->patience.arrived, now);
}

std::list<WriteQueue::Item> Scheduler::drain_queue() {
    for (Running& running : running_)
        if (running.item != nullptr)
            running = {};
    return queue_.drain();
}

} // namespace mcm
