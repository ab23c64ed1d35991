#include "engine/master/command_list.hpp"

namespace mcm {

namespace {

/// Whether a read's last result may no longer tell the truth, now that its device is back or has gone. Even after
/// a failure, a write may have given its tags a value.
bool is_outdated_by(const Job& read, bool is_back) {
    return read.last_status() && (!is_back || read.last_status() != Status::ok);
}

} // namespace

std::size_t CommandList::add(JobSpec spec, Instant now) {
    units_.set(number(spec.operation.unit));
    if (spec.has_scans)
        scans_.add(spec.interval);
    if (is_write(spec.operation.function))
        entries_.push_back({std::make_unique<WriteJob>(std::move(spec), link_.port), now, now});
    else
        entries_.push_back({std::make_unique<ReadJob>(std::move(spec), link_.port), now, now});
    reconsider(entries_.size() - 1, now);
    return entries_.size() - 1;
}

void CommandList::schedule(std::size_t index, Instant due) {
    Entry& entry = entries_[index];
    if (entry.state != State::idle || entry.runs == link_.port.options.scans)
        return;
    entry.state = State::scheduled;
    schedule_.add(index, due);
}

void CommandList::reconsider(std::size_t index, Instant now) {
    Entry& entry = entries_[index];
    const Enable enable = entry.job->spec().enable;
    if (entry.refusals.count() > 0) {
        WordBuffer values;
        write(index)->source().read(values);
        if (values != entry.refused) {
            entry.refusals.forgive();
            schedule_.hasten(index, now);
        }
    }
    if (enable == Enable::continuous)
        schedule(index, entry.due);
    else if (enable == Enable::on_change && entry.job->writes() && entry.state == State::idle &&
             write(index)->source().is_changed())
        schedule(index, now);
}

void CommandList::reconsider_all(Instant now) {
    for (std::size_t index = 0; index < entries_.size(); ++index)
        reconsider(index, now);
}

void CommandList::set_active(std::size_t index, bool active, Instant now) {
    entries_[index].active = active;
    if (active)
        reconsider(index, now);
}

void CommandList::withdraw(Unit unit) {
    // A job that is on the wire gives its own result, and is withdrawn at its next turn.
    for (std::size_t index = 0; index < entries_.size(); ++index)
        if (job(index).unit() == unit && !job(index).is_midway() && entries_[index].state != State::running)
            is_stopped(index);
}

void CommandList::hasten_reads(Instant now, std::optional<Unit> unit) {
    for (std::size_t index = 0; index < entries_.size() && !link_.port.profile.habits.rests_between_polls; ++index)
        if (!job(index).writes() && unit.value_or(job(index).unit()) == job(index).unit())
            hasten(index, now);
}

void CommandList::hasten(std::size_t index, Instant now) {
    entries_[index].due = std::min(entries_[index].due, now);
    schedule_.hasten(index, now);
}

Instant CommandList::wake(const MustWait& must_wait) const {
    const auto may_go_on = [&](std::size_t index) {
        return (job(index).is_midway() || !link_.port.is_halted()) && !must_wait(job(index));
    };
    if (std::ranges::any_of(held_, may_go_on))
        return {};
    return !link_.port.is_halted() ? schedule_.wake() : never;
}

std::optional<std::size_t> CommandList::next_due_job(Instant now, const MustWait& must_wait) {
    for (auto held = held_.begin(); held != held_.end(); ++held) {
        const std::size_t index = *held;
        if ((job(index).is_midway() || !link_.port.is_halted()) && !must_wait(job(index))) {
            held_.erase(held);
            return index;
        }
    }
    while (const auto index = !link_.port.is_halted() ? schedule_.take(now) : std::nullopt) {
        if (!must_wait(job(*index)))
            return index;
        held_.push_back(*index);
    }
    return std::nullopt;
}

std::optional<std::size_t> CommandList::take(Instant now, const MustWait& must_wait) {
    while (const auto index = next_due_job(now, must_wait)) {
        Entry& entry = entries_[*index];
        entry.state = State::running;
        if (entry.job->is_midway())
            return index;
        const Instant last_turn = std::exchange(entry.taken, now);
        if (!should_run(*index)) {
            entry.state = State::idle;
            continue;
        }
        join_scan(entry, now);
        if (!skip_if_suspended(*index, now) && !skip_if_dead(*index, last_turn, now))
            return index;
    }
    return std::nullopt;
}

void CommandList::join_scan(Entry& entry, Instant now) {
    const JobSpec& spec = entry.job->spec();
    if (!spec.has_scans)
        return;
    Scan scan = scans_.take({entry.origin, entry.due, spec.interval, entry.job->scan()}, now);
    if (entry.runs + 1 == link_.port.options.scans)
        scan.next = Scan::no_more;
    entry.job->join(scan);
}

bool CommandList::holds_unit(Unit unit) const {
    return std::ranges::any_of(
        held_, [&](std::size_t index) { return job(index).unit() == unit && job(index).holds_unit(); });
}

/// The values of a read that is stopped are withdrawn.
bool CommandList::is_stopped(std::size_t index) const {
    const PortState& port = link_.port;
    const bool stopped = !entries_[index].active || port.disabled[number(job(index).unit())];
    if (stopped && port.options.withdraws_values && !job(index).writes())
        read(index)->withdraw({Status::unit_disabled, "not sent: its unit or command is disabled"});
    return stopped;
}

bool CommandList::should_run(std::size_t index) {
    Entry& entry = entries_[index];
    if (is_stopped(index))
        return false;
    const Outcome obstacle = entry.job->obstacle().value_or(Outcome{});
    const bool is_new = std::exchange(entry.obstacle, obstacle.status) != obstacle.status;
    // Where every write waits for its processor, that is no news.
    if (!obstacle.ok() && is_new && !link_.port.options.waits_for_values)
        link_.say(fmt::format("{} is {}; it goes out when that happens", entry.job->describe(), obstacle.error));
    return obstacle.ok() && (entry.job->spec().enable != Enable::on_change || write(index)->source().is_changed());
}

bool CommandList::skip_if_suspended(std::size_t index, Instant now) {
    Job& skipped = job(index);
    const Unit unit = skipped.unit();
    if (!link_.health.is_suspended(unit))
        return false;
    const Outcome cause = link_.health.skip_poll(unit);
    if (!link_.health.is_suspended(unit))
        link_.on_resumed(unit);
    // Silence would leave the command's last good values standing as if they were current.
    if (skipped.last_status().value_or(Status::ok) == Status::ok || link_.port.options.shows_scans ||
        link_.port.options.scans_commands)
        link_.fail(skipped, {cause.status,
                             fmt::format("not sent: unit {} is suspended after {}", number(unit), cause.error)});
    after_run(index, false, now);
    return true;
}

/// The reads take turns at asking, in case the unit is silent only at some addresses.
bool CommandList::skip_if_dead(std::size_t index, Instant last_turn, Instant now) {
    Entry& entry = entries_[index];
    const JobSpec& spec = entry.job->spec();
    const UnitHealth::Silence* silence = spec.is_planned() ? link_.health.death_of(spec.operation.unit) : nullptr;
    if (silence == nullptr) {
        entry.has_probed = false;
        return false;
    }
    const auto is_sibling = [&spec](const Entry& other) {
        const JobSpec& theirs = other.job->spec();
        return theirs.is_planned() && theirs.operation.unit == spec.operation.unit &&
               theirs.interval == spec.interval;
    };
    // A read that has had its turn since the last silence, or was not due then, belongs to a later scan.
    const bool new_scan = last_turn >= silence->since || entry.due > silence->since;
    if (new_scan &&
        std::ranges::all_of(entries_, [&](const Entry& other) { return !is_sibling(other) || other.has_probed; }))
        for (Entry& other : entries_)
            other.has_probed &= !is_sibling(other);
    if (new_scan && !std::exchange(entry.has_probed, true))
        return false;
    link_.fail(*entry.job,
               {silence->outcome.status, "not sent: the unit's last read got " + silence->outcome.error});
    after_run(index, false, now);
    return true;
}

void CommandList::sent(std::size_t index) {
    // A request may wait for its link, so the rest counts from when it left.
    if (link_.port.profile.habits.rests_between_polls && link_.port.options.clock)
        entries_[index].taken = link_.port.options.clock();
}

void CommandList::settle(std::size_t index, const Outcome& outcome, Words sent, Instant now) {
    Entry& entry = entries_[index];
    const Job& settled = *entry.job;
    const bool answered = outcome.unit_answered();
    if (settled.spec().is_planned()) {
        link_.health.note_planned_read(settled.unit(), outcome, read(index)->has_succeeded(),
                                       settled.spec().guesses, now);
        entry.has_probed = !answered;
    }
    // A first silence may be a lost reply while other reads get theirs, so the second can be news too.
    const Heard heard = answered                       ? Heard::answer
                        : entry.heard < Heard::silence ? Heard::silence
                                                       : Heard::long_silence;
    if (std::exchange(entry.heard, heard) != heard &&
        link_.health.is_news(settled.unit(), answered, settled.spec().interval))
        follow_unit(settled, answered, now);
    if (settled.is_midway()) {
        entry.state = State::scheduled;
        return held_.push_back(index);
    }
    entry.refusals.note(settled, outcome, link_);
    if (entry.refusals.count() > 0)
        entry.refused.assign(sent.begin(), sent.end());
    after_run(index, settled.last_status() == Status::ok, now);
}

/// A failed read is worth repeating out of turn once its device is back. One that succeeded is worth it when the
/// device has gone, if something holds its values.
bool CommandList::reads_out_of_turn(bool is_back) const {
    const PollOptions& options = link_.port.options;
    return ((is_back && !options.grid->alignment) || options.withdraws_values || options.waits_for_values) &&
           !options.scans && !link_.port.profile.habits.rests_between_polls;
}

/// When one read finds a unit gone, the values of its slower ones must not pass as good until their own turn, nor
/// stay failed that long once it is back.
void CommandList::follow_unit(const Job& witness, bool answered, Instant now) {
    for (std::size_t index = 0; index < entries_.size() && reads_out_of_turn(answered); ++index) {
        const Job& other = job(index);
        if (!other.writes() && other.unit() == witness.unit() && other.spec().interval > witness.spec().interval &&
            is_outdated_by(other, answered))
            hasten(index, now);
    }
}

void CommandList::follow_link(bool reachable, Instant now) {
    // A read that is due this soon keeps its place on its grid.
    constexpr Duration soon = 1s;
    for (std::size_t index = 0; index < entries_.size() && reads_out_of_turn(reachable); ++index)
        if (!job(index).writes() && entries_[index].due > now + soon && is_outdated_by(job(index), reachable))
            hasten(index, now);
}

void CommandList::show_write(Unit unit, const WriteEffect& write, const TagWrite* tag_write, Instant now) {
    const PollOptions& options = link_.port.options;
    if (options.listeners.empty() && !options.withdraws_values)
        return;
    const bool to_all = link_.endpoint.is_broadcast(unit);
    for (std::size_t index = 0; index < entries_.size(); ++index) {
        const JobSpec& spec = job(index).spec();
        const bool is_polled = spec.enable == Enable::continuous && entries_[index].active &&
                               !link_.port.disabled[number(job(index).unit())];
        if ((to_all || job(index).unit() == unit) && is_polled && !job(index).writes() &&
            read(index)->follow(write, tag_write))
            hasten(index, now);
    }
}

void CommandList::adopt_write(Unit unit, const WriteEffect& write, Instant arrived, Instant now) {
    for (std::size_t index = 0; index < entries_.size(); ++index) {
        const JobSpec& spec = job(index).spec();
        // Under a module's profile, a value that is sent on change belongs to the processor.
        const bool adopts =
            spec.enable == Enable::continuous ||
            (spec.enable == Enable::on_change && !link_.port.profile.habits.keeps_order_of_commands);
        if (job(index).unit() != unit || !job(index).writes() || !adopts ||
            !write.footprint.overlaps(spec.footprint()))
            continue;
        this->write(index)->adopt(write, arrived);
        reconsider(index, now);
    }
}

void CommandList::after_run(std::size_t index, bool ok, Instant now) {
    Entry& entry = entries_[index];
    const JobSpec& spec = entry.job->spec();
    entry.state = State::idle;
    ++entry.runs;
    scans_.note_end_of_read(now);
    if (spec.enable == Enable::continuous) {
        ScanGrid& grid = *link_.port.options.grid;
        if (grid.alignment)
            grid.follow_clock(link_.port.options.clock(), link_.port.options.wall_clock());
        // The grid is followed from when the job was taken, so that a slow reply costs no poll.
        const Instant next = link_.port.profile.habits.rests_between_polls && !grid.alignment
                                 ? entry.taken + spec.interval
                                 : grid.next_turn(entry.origin, spec.interval, entry.taken);
        entry.due = std::max(next, ok ? Instant{} : now + link_.port.port.master.command_error_delay);
        return schedule(index, entry.due);
    }
    if (!ok)
        schedule(index, entry.refusals.retry_at(*entry.job, link_.port, now));
    reconsider(index, now);
}

void CommandList::fail_due(const Outcome& outcome, Instant now) {
    std::vector<std::size_t> due;
    while (const auto index = take(now, [](const Job& /*job*/) { return false; }))
        due.push_back(*index);
    for (const std::size_t index : due) {
        link_.fail(job(index), outcome);
        entries_[index].heard = Heard::silence;
        after_run(index, false, now);
    }
}

std::size_t CommandList::give_up_unread(Instant now) {
    std::size_t count = 0;
    for (Entry& entry : entries_) {
        if (entry.job->writes() || entry.state == State::idle || entry.runs > 0)
            continue;
        if (entry.job->scan().number == 0)
            join_scan(entry, now);
        link_.fail(*entry.job, {Status::cancelled, "not read before the program stopped"});
        ++count;
    }
    return count;
}

std::size_t CommandList::writes_left() const {
    std::size_t count = 0;
    for (std::size_t index = 0; index < entries_.size(); ++index) {
        const WriteJob* each = write(index);
        if (each != nullptr && entries_[index].state != State::idle &&
            (link_.port.options.scans || (each->source().was_fed() && each->source().is_changed())))
            ++count;
    }
    return count;
}

void CommandList::give_up_waiting() {
    const PortState& port = link_.port;
    for (Entry& entry : entries_) {
        const auto obstacle =
            std::exchange(entry.obstacle, Status::ok) != Status::ok ? entry.job->obstacle() : std::nullopt;
        if (!obstacle)
            continue;
        if (port.options.notify)
            port.options.notify(
                fmt::format("port {}: {} was {}", port.port.name, entry.job->describe(), obstacle->error));
        link_.fail(*entry.job, *obstacle);
    }
}

} // namespace mcm
