#include "master/scheduler.hpp"

namespace mcm {
namespace {

/// A failed on-change write is tried again after its interval, but at least this often.
constexpr Duration longest_write_retry = 1s;

Outcome no_source(const Job& job) {
    const auto& region = job.spec().region;
    return {Status::source_unknown, fmt::format("not sent: its source, {}, was never fed or read",
                                                region ? "database " + describe(*region) : "which has no db")};
}

} // namespace

std::size_t Scheduler::add(JobSpec spec, Instant now) {
    units_.set(number(spec.operation.unit));
    list_.push_back({Job(std::move(spec), state_), now});
    reconsider(list_.size() - 1, now);
    return list_.size() - 1;
}

void Scheduler::schedule(std::size_t index, Instant due) {
    Entry& entry = list_[index];
    if (entry.pending || entry.runs == state_.options.scans)
        return;
    entry.pending = true;
    schedule_.add(index, due);
}

void Scheduler::reconsider(std::size_t index, Instant now) {
    const Entry& entry = list_[index];
    const Enable enable = entry.job.spec().enable;
    if (enable == Enable::continuous)
        schedule(index, entry.due);
    else if (enable == Enable::on_change && entry.job.writes() && !entry.pending && entry.job.source().is_changed())
        schedule(index, now);
}

void Scheduler::revive(Unit unit, Instant now) {
    suspended_.erase(unit);
    for (std::size_t index = 0; index < list_.size(); ++index)
        reconsider(index, now);
}

void Scheduler::set_active(std::size_t index, bool active, Instant now) {
    list_[index].active = active;
    if (active)
        reconsider(index, now);
}

Instant Scheduler::wake() const {
    if (state_.paused || state_.congested)
        return never;
    return queue_.empty() ? schedule_.wake() : Instant{};
}

std::optional<Request> Scheduler::next_request(Instant now) {
    if (state_.paused || state_.congested)
        return std::nullopt;
    if (auto queued = take_queued())
        return start(std::move(*queued), std::nullopt);
    if (const auto index = take_listed(now))
        return start({&job(*index), nullptr}, index);
    return std::nullopt;
}

std::optional<Scheduler::Queued> Scheduler::take_queued() {
    while (!queue_.empty()) {
        Queued queued = std::move(queue_.front());
        queue_.pop_front();
        const Unit unit = queued.job->spec().operation.unit;
        if (state_.disabled[number(unit)])
            fail(*queued.job, {Status::unit_disabled, fmt::format("not sent: unit {} is disabled", number(unit))});
        else if (!queued.job->has_source())
            fail(*queued.job, no_source(*queued.job));
        else
            return queued;
    }
    return std::nullopt;
}

std::optional<std::size_t> Scheduler::take_listed(Instant now) {
    while (const auto index = schedule_.take(now)) {
        list_[*index].taken = now;
        // A job that cannot run leaves the schedule, and costs nothing until reconsider puts it back.
        if (!should_run(list_[*index]))
            list_[*index].pending = false;
        else if (!skip_if_suspended(*index, now))
            return index;
    }
    return std::nullopt;
}

bool Scheduler::should_run(Entry& entry) {
    const JobSpec& spec = entry.job.spec();
    if (!entry.active || state_.disabled[number(spec.operation.unit)])
        return false;
    const bool lacked = std::exchange(entry.lacks_source, !entry.job.has_source());
    if (entry.lacks_source && !lacked && !state_.options.scans && state_.options.notify)
        state_.options.notify(fmt::format("port {}: {} is {}; it goes out when that happens", state_.port.name,
                                          entry.job.describe(), no_source(entry.job).error));
    return !entry.lacks_source && (spec.enable != Enable::on_change || entry.job.source().is_changed());
}

bool Scheduler::skip_if_suspended(std::size_t index, Instant now) {
    Job& skipped = job(index);
    const Unit unit = skipped.spec().operation.unit;
    const auto suspension = suspended_.find(unit);
    if (suspension == suspended_.end())
        return false;
    const Outcome cause = suspension->second.cause;
    if (--suspension->second.polls_left == 0) {
        suspended_.erase(suspension);
        on_resumed_(unit);
    }
    // Silence would leave the command's last good values standing as if they were current.
    if (skipped.last_status().value_or(Status::ok) == Status::ok)
        fail(skipped,
             {cause.status, fmt::format("not sent: unit {} is suspended after {}", number(unit), cause.error)});

    after_run(index, false, now);
    return true;
}

Request Scheduler::start(Queued what, std::optional<std::size_t> entry) {
    auto running = std::ranges::find(running_, nullptr, [](const Running& each) { return each.what.job; });
    if (running == running_.end())
        running = running_.emplace(running_.end());
    running->what = std::move(what);
    running->entry = entry;
    running->was_sent = false;
    ++running_count_;
    ++state_.counters.command_requests;
    if (const auto command = running->what.job->spec().command)
        state_.counters.current_command = static_cast<int>(*command);
    Request request = running->what.job->make_request(running->sent);
    request.id = static_cast<std::size_t>(running - running_.begin());
    return request;
}

void Scheduler::finished(const Completion& completion, Instant now) {
    Running& running = running_[completion.request.id];
    const Queued what = std::exchange(running.what, {});
    --running_count_;
    if (!completion.reply.empty())
        ++state_.counters.command_responses;
    what.job->finish(completion, running.sent);
    note_unit(completion.request.unit, completion.outcome);
    on_result_(*what.job);
    if (running.entry)
        after_run(*running.entry, what.job->last_status() == Status::ok, now);
    if (completion.outcome.status == Status::cannot_connect)
        fail_all_due(completion.outcome, now);
}

void Scheduler::after_run(std::size_t index, bool ok, Instant now) {
    Entry& entry = list_[index];
    const JobSpec& spec = entry.job.spec();
    const Instant rested = ok ? now : now + state_.port.command_error_delay;
    entry.pending = false;
    ++entry.runs;
    if (spec.enable == Enable::continuous) {
        // The grid is followed from when the job was taken, so that a slow reply costs no poll.
        entry.due = std::max(next_due(entry.due, spec.interval, entry.taken), ok ? Instant{} : rested);
        schedule(index, entry.due);
    } else if (ok) {
        reconsider(index, now);
    } else {
        schedule(index, std::max(now + std::min(spec.interval, longest_write_retry), rested));
    }
}

void Scheduler::fail(Job& job, const Outcome& outcome) {
    job.fail(outcome);
    on_result_(job);
}

/// With no link, everything else that is due would fail the same way, each after its own wait.
void Scheduler::fail_all_due(const Outcome& outcome, Instant now) {
    while (const auto queued = take_queued())
        fail(*queued->job, outcome);
    std::vector<std::size_t> due;
    while (const auto index = take_listed(now))
        due.push_back(*index);
    for (const std::size_t index : due) {
        fail(job(index), outcome);
        after_run(index, false, now);
    }
}

void Scheduler::note_unit(Unit unit, const Outcome& outcome) {
    if (outcome.answered() || endpoint_.is_broadcast(unit) || state_.port.error_delay == 0)
        suspended_.erase(unit);
    else
        suspended_[unit] = {state_.port.error_delay, outcome};
}

void Scheduler::drain_queue(const std::function<void(Job&, bool)>& take) {
    for (Running& running : running_) {
        if (running.what.job == nullptr || running.entry)
            continue;
        take(*running.what.job, running.was_sent);
        running.what = {};
        --running_count_;
    }
    for (const Queued& queued : std::exchange(queue_, {}))
        take(*queued.job, false);
}

void Scheduler::give_up_waiting() {
    for (Entry& entry : list_)
        if (std::exchange(entry.lacks_source, false) && !entry.job.has_source()) {
            const Outcome outcome = no_source(entry.job);
            if (state_.options.notify)
                state_.options.notify(
                    fmt::format("port {}: {} was {}", state_.port.name, entry.job.describe(), outcome.error));
            fail(entry.job, outcome);
        }
}

UnitState Scheduler::state_of(Unit unit) const {
    if (suspended_.contains(unit))
        return UnitState::suspended;
    return units_[number(unit)] ? UnitState::polled : UnitState::unused;
}

} // namespace mcm
