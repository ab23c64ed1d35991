#include "engine/master/scheduler.hpp"

namespace mcm {
namespace {

/// A failed on-change write is tried again after its interval, but at least this often.
constexpr Duration longest_write_retry = 1s;

Outcome no_source(const Job& job) {
    const auto& region = job.spec().region;
    return {Status::source_unknown, fmt::format("not sent: its source, {}, was never fed or read",
                                                region ? "database " + describe(*region) : "which has no db")};
}

/// One that the device refuses is tried ever more seldom, up to this.
constexpr Duration longest_refusal_pause = 10min;

/// A gateway in this process must learn of each read that a halted port misses.
bool withdraws_when_halted(const PortState& state) {
    return state.options.withdraws_values && state.options.listener != nullptr;
}

} // namespace

std::size_t Scheduler::add(JobSpec spec, Instant now) {
    units_.set(number(spec.operation.unit));
    list_.emplace_back(std::move(spec), state_, now);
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
    Entry& entry = list_[index];
    const Enable enable = entry.job.spec().enable;
    if (entry.refusals > 0) {
        // A new value does not wait out the pause that the old one earned.
        WordBuffer values;
        entry.job.source().read(values);
        if (values != entry.refused) {
            entry.refusals = 0;
            schedule_.hasten(index, now);
        }
    }
    if (enable == Enable::continuous)
        schedule(index, entry.due);
    else if (enable == Enable::on_change && entry.job.writes() && !entry.pending && entry.job.source().is_changed())
        schedule(index, now);
}

void Scheduler::revive(Unit unit, Instant now) {
    suspended_.erase(unit);
    reconsider_all(now);
}

void Scheduler::withdraw(Unit unit) {
    // A job that is on the wire gives its own result, and is withdrawn at its next turn.
    for (std::size_t index = 0; index < list_.size(); ++index)
        if (job(index).spec().operation.unit == unit && !job(index).is_midway() &&
            std::ranges::none_of(running_, [&](const Running& each) { return each.what.job == &job(index); }))
            is_stopped(list_[index]);
}

void Scheduler::hasten_reads(Instant now, std::optional<Unit> unit) {
    for (std::size_t index = 0; index < list_.size() && !state_.profile.habits.rests_between_polls; ++index) {
        const Operation& operation = job(index).spec().operation;
        if (is_write(operation.function) || unit.value_or(operation.unit) != operation.unit)
            continue;
        hasten(index, now);
    }
}

void Scheduler::hasten(std::size_t index, Instant now) {
    list_[index].due = std::min(list_[index].due, now);
    schedule_.hasten(index, now);
}

void Scheduler::reconsider_all(Instant now) {
    for (std::size_t index = 0; index < list_.size(); ++index)
        reconsider(index, now);
}

void Scheduler::set_active(std::size_t index, bool active, Instant now) {
    list_[index].active = active;
    if (active)
        reconsider(index, now);
}

Instant Scheduler::wake() const {
    if (!midway_.empty() || (!clients_.empty() && !state_.paused) || (!queue_.empty() && !state_.is_halted()))
        return {};
    return state_.is_halted() && !withdraws_when_halted(state_) ? never : schedule_.wake();
}

std::optional<Request> Scheduler::next_request(Instant now) {
    if (auto queued = state_.is_halted() ? std::nullopt : take_queued())
        return start(std::move(*queued), std::nullopt);
    if (!std::exchange(list_has_turn_, false))
        if (auto request = start_client())
            return request;
    if (!midway_.empty()) {
        const std::size_t index = midway_.front();
        midway_.pop_front();
        return start({&job(index), nullptr}, index);
    }
    if (!state_.is_halted() || withdraws_when_halted(state_))
        if (const auto index = take_listed(now))
            return start({&job(*index), nullptr}, index);
    return start_client();
}

std::optional<Scheduler::Queued> Scheduler::take_queued() {
    while (!queue_.empty()) {
        Queued queued = std::move(queue_.front());
        queue_.pop_front();
        const Unit unit = queued.job->spec().operation.unit;
        const bool disabled = state_.disabled[number(unit)];
        if (!disabled && queued.job->has_source())
            return queued;
        drop(*queued.job,
             disabled ? Outcome{Status::unit_disabled, fmt::format("not sent: unit {} is disabled", number(unit))}
                      : no_source(*queued.job));
    }
    return std::nullopt;
}

std::optional<std::size_t> Scheduler::take_listed(Instant now) {
    while (const auto index = schedule_.take(now)) {
        const Instant last_turn = std::exchange(list_[*index].taken, now);
        // A job that cannot run leaves the schedule, and costs nothing until reconsider puts it back.
        if (!should_run(list_[*index]))
            list_[*index].pending = false;
        else if (!skip_if_suspended(*index, now) && !skip_if_dead(*index, last_turn, now))
            return index;
    }
    return std::nullopt;
}

/// The values of a read that is stopped are withdrawn.
bool Scheduler::is_stopped(Entry& entry) const {
    const bool stopped =
        !entry.active || state_.disabled[number(entry.job.spec().operation.unit)] || state_.is_halted();
    if (stopped && state_.options.withdraws_values)
        entry.job.withdraw({Status::unit_disabled, "not sent: its unit or command is disabled"},
                           !state_.is_halted());
    return stopped;
}

bool Scheduler::should_run(Entry& entry) {
    const JobSpec& spec = entry.job.spec();
    if (is_stopped(entry))
        return false;
    const bool lacked = std::exchange(entry.lacks_source, !entry.job.has_source());
    // Where every write waits for its processor, that is no news.
    if (entry.lacks_source && !lacked && !state_.options.waits_for_values)
        say(fmt::format("{} is {}; it goes out when that happens", entry.job.describe(),
                        no_source(entry.job).error));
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
    if (skipped.last_status().value_or(Status::ok) == Status::ok || state_.options.shows_scans)
        fail(skipped,
             {cause.status, fmt::format("not sent: unit {} is suspended after {}", number(unit), cause.error)});

    after_run(index, false, now);
    return true;
}

/// The reads take turns at asking, in case the unit is silent only at some addresses.
bool Scheduler::skip_if_dead(std::size_t index, Instant last_turn, Instant now) {
    Entry& entry = list_[index];
    const JobSpec& spec = entry.job.spec();
    const SilentUnits::Silence* silence = spec.is_planned() ? silent_.latest(spec.operation.unit) : nullptr;
    if (silence == nullptr) {
        entry.has_probed = false;
        return false;
    }
    const auto is_sibling = [&spec](const Entry& other) {
        const JobSpec& theirs = other.job.spec();
        return theirs.is_planned() && theirs.operation.unit == spec.operation.unit &&
               theirs.interval == spec.interval;
    };
    // A read that has had its turn since the last silence, or was not due then, belongs to a later scan.
    const bool new_scan = last_turn >= silence->since || entry.due > silence->since;
    if (new_scan &&
        std::ranges::all_of(list_, [&](const Entry& other) { return !is_sibling(other) || other.has_probed; }))
        for (Entry& other : list_)
            other.has_probed &= !is_sibling(other);
    if (new_scan && !std::exchange(entry.has_probed, true))
        return false;
    fail(entry.job, {silence->outcome.status, "not sent: the unit's last read got " + silence->outcome.error});
    after_run(index, false, now);
    return true;
}

Scheduler::Running& Scheduler::claim_running() {
    auto running = std::ranges::find_if(running_, &Running::is_free);
    if (running == running_.end())
        running = running_.emplace(running_.end());
    running->entry.reset();
    running->was_sent = false;
    ++running_count_;
    return *running;
}

Request Scheduler::start(Queued what, std::optional<std::size_t> entry) {
    Running& running = claim_running();
    running.what = std::move(what);
    running.entry = entry;
    ++state_.counters.command_requests;
    if (const auto command = running.what.job->spec().command)
        state_.counters.current_command = static_cast<int>(*command);
    Request request = running.what.job->make_request(running.sent);
    request.id = static_cast<std::size_t>(&running - running_.data());
    return request;
}

void Scheduler::sent(const Request& request) {
    Running& running = running_[request.id];
    running.was_sent = true;
    // A request may wait for its link, so the rest counts from when it left.
    if (running.entry && state_.profile.habits.rests_between_polls && state_.options.clock)
        list_[*running.entry].taken = state_.options.clock();
}

void Scheduler::finished(const Completion& completion, Instant now) {
    Running& running = running_[completion.request.id];
    --running_count_;
    if (running.client)
        return finish_client(running, completion, now);
    Queued what = std::exchange(running.what, {});
    if (!completion.reply.empty())
        ++state_.counters.command_responses;

    what.job->finish(completion, running.sent);
    note_unit(completion.request.unit, completion.outcome);
    note_health(completion.request.unit, completion.outcome);
    if (Entry* entry = running.entry ? &list_[*running.entry] : nullptr;
        entry != nullptr && what.job->spec().is_planned()) {
        silent_.note(completion.request.unit, completion.outcome, entry->has_succeeded, what.job->spec().guesses,
                     now);
        entry->has_succeeded |= completion.outcome.ok();
        entry->has_probed = !completion.outcome.unit_answered();
    }
    if (const bool answered = completion.outcome.unit_answered();
        running.entry && std::exchange(list_[*running.entry].was_answered, answered) != answered)
        recheck_slower_reads(what.job->spec(), answered, now);
    if (what.job->is_midway())
        return running.entry ? midway_.push_back(*running.entry) : queue_.push_front(std::move(what));
    on_result_(*what.job);
    // Orders that pile up behind a silent unit would keep the polls off the line, and be carried out long after.
    if (what.job->spec().on_outcome && !completion.outcome.unit_answered())
        drop_queued_writes(
            {completion.outcome.status, "not sent: the write before it got " + completion.outcome.error},
            [&](const JobSpec& spec) { return spec.on_outcome && spec.operation.unit == completion.request.unit; });
    if (running.entry) {
        note_refusal(list_[*running.entry], completion.outcome, running.sent);
        after_run(*running.entry, what.job->last_status() == Status::ok, now);
    }
    if (completion.outcome.status == Status::cannot_connect)
        fail_all_due(completion.outcome, now);
}

/// When one read finds a unit gone, the values of its slower ones must not pass as good until their own turn, nor
/// stay failed that long once it is back.
void Scheduler::recheck_slower_reads(const JobSpec& witness, bool answered, Instant now) {
    const PollOptions& options = state_.options;
    if (!(options.withdraws_values || options.waits_for_values) || options.scans ||
        state_.profile.habits.rests_between_polls)
        return;
    for (std::size_t index = 0; index < list_.size(); ++index) {
        Entry& entry = list_[index];
        const JobSpec& spec = entry.job.spec();
        if (entry.job.writes() || spec.operation.unit != witness.operation.unit ||
            spec.interval <= witness.interval)
            continue;
        const bool is_good = entry.job.last_status() == Status::ok;
        if (answered ? entry.is_rechecked && !is_good : is_good)
            hasten(index, now);
        entry.is_rechecked = !answered && (is_good || entry.is_rechecked);
    }
}

/// A run of a fixed number of scans has its records and its exit status, and says nothing.
void Scheduler::say(const std::string& message) const {
    if (!state_.options.notify || (state_.options.scans && !state_.options.shows_scans))
        return;
    const std::string link = endpoint_ == state_.port.link ? "" : ", " + format_endpoint(endpoint_);
    state_.options.notify(fmt::format("port {}{}: {}", state_.port.name, link, message));
}

void Scheduler::note_health(Unit unit, const Outcome& outcome) {
    health_.note(unit, outcome, [this](const std::string& message) { say(message); });
}

void Scheduler::note_refusal(Entry& entry, const Outcome& outcome, Words sent) {
    if (!outcome.unit_answered())
        return;
    const Status status = entry.job.last_status().value_or(Status::ok);
    // Exceptions 1 to 3 say that this very request is wrong, and will be wrong again.
    const bool is_final =
        code(status) >= code(Status::illegal_function) && code(status) <= code(Status::illegal_value);
    entry.refusals =
        is_final && entry.job.writes() && !state_.profile.habits.insists_on_refused_writes ? entry.refusals + 1 : 0;
    if (entry.refusals > 0)
        entry.refused.assign(sent.begin(), sent.end());
    if (std::exchange(entry.said, status) == status)
        return;
    if (status == Status::ok)
        say(fmt::format("{} is no longer refused", entry.job.describe()));
    else if (outcome.status == status || is_exception(status))
        say(fmt::format("{} is refused: {}", entry.job.describe(),
                        outcome.status == status ? outcome.error
                                                 : exception_outcome(static_cast<std::uint8_t>(status)).error));
}

void Scheduler::after_run(std::size_t index, bool ok, Instant now) {
    Entry& entry = list_[index];
    const JobSpec& spec = entry.job.spec();
    const Instant rested = ok ? now : now + state_.port.master.command_error_delay;
    entry.pending = false;
    ++entry.runs;
    if (spec.enable == Enable::continuous) {
        // The grid is followed from when the job was taken, so that a slow reply costs no poll.
        const Instant next = state_.profile.habits.rests_between_polls
                                 ? entry.taken + spec.interval
                                 : next_due(entry.due, spec.interval, entry.taken);
        entry.due = std::max(next, ok ? Instant{} : rested);
        schedule(index, entry.due);
    } else if (ok) {
        reconsider(index, now);
    } else {
        Duration pause = std::min(spec.interval, longest_write_retry);
        if (entry.refusals > 1 && !state_.options.scans)
            pause = std::min<Duration>(std::max<Duration>(pause, 100ms) * (1 << std::min(entry.refusals - 1, 16)),
                                       longest_refusal_pause);
        schedule(index, std::max(now + pause, rested));
        reconsider(index, now);
    }
}

void Scheduler::fail(Job& job, const Outcome& outcome) {
    job.fail(outcome);
    on_result_(job);
}

/// Whoever queued a write was told that it was taken, and may not be reading the records.
void Scheduler::drop(Job& job, const Outcome& why) {
    if (job.writes())
        say(fmt::format("{}: {}", job.describe(), why.error));
    fail(job, why);
}

/// With no link, everything else that is due would fail the same way, each after its own wait.
void Scheduler::fail_all_due(const Outcome& outcome, Instant now) {
    client_turns_ = 0;
    for (const ClientRequest& client : std::exchange(clients_, {}))
        if (client.is_wanted())
            client.on_done({client.request, outcome});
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
    if (outcome.answered() || endpoint_.is_broadcast(unit) || state_.port.master.error_delay == 0)
        suspended_.erase(unit);
    else
        suspended_[unit] = {state_.port.master.error_delay, outcome};
}

void Scheduler::drain_queue(const std::function<void(Job&, bool)>& take) {
    clients_.clear();
    client_turns_ = 0;
    for (Running& running : running_) {
        if (const auto client = std::exchange(running.client, std::nullopt); client && running.was_sent)
            client->on_done(
                {client->request, {Status::cancelled, "sent, but the port closed before the reply came"}});
        if (running.what.job == nullptr || running.entry)
            continue;
        take(*running.what.job, running.was_sent);
        running.what = {};
        --running_count_;
    }
    for (const Queued& queued : std::exchange(queue_, {}))
        take(*queued.job, false);
}

void Scheduler::drop_queued_writes(const Outcome& why, const std::function<bool(const JobSpec&)>& is_meant) {
    for (Queued& queued : std::exchange(queue_, {})) {
        if (!queued.job->writes() || (is_meant && !is_meant(queued.job->spec()))) {
            queue_.push_back(std::move(queued));
            continue;
        }
        drop(*queued.job, why);
    }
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
