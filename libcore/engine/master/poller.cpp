#include "engine/master/poller.hpp"

#include "config/model/status_block.hpp"
#include "config/plan/timing.hpp"

namespace mcm {
namespace {

constexpr std::size_t page_words = 32;

/// Links start in groups, a little apart, so that a thousand polls do not all fall due at once and wait for each
/// other.
Duration start_delay(std::size_t link, Duration interval) {
    constexpr std::size_t group = 16;
    const Duration delay = static_cast<std::int64_t>(link / group) * 1600us;
    return interval == Duration::zero() ? interval : delay % interval;
}

/// The words from a region's start to the next command's.
std::size_t room_after(const Region& region, const Port& port, const Profile& profile) {
    std::size_t room = std::numeric_limits<std::size_t>::max();
    for (const Command& command : port.commands)
        if (const auto other = region_of(command, port, profile);
            other && !region.bits() && other->first_word() >= region.end_word())
            room = std::min(room, other->first_word() - region.first_word());
    return room;
}

} // namespace

Poller::Poller(const Port& port, const Profile& profile, Database& database, Recorder& recorder,
               PollOptions options, Instant now)
    : state_{port, profile, database, recorder, std::move(options)} {
    state_.errors.resize(port.commands.size());
    good_until_.resize(port.commands.size());
    const Plan plan = plan_port(port, profile);
    for (const Endpoint& link : plan.links)
        add_scheduler(link);
    const std::vector<Duration> lives = reading_lives(port, plan);
    const auto& alignment = state_.options.grid->alignment;
    for (const PlannedRequest& request : plan.requests) {
        const bool waits = alignment && request.interval > Duration::zero() &&
                           (!request.command || port.commands[*request.command].enable == Enable::continuous);
        add(request, lives[lines_],
            (waits ? alignment->first : now) +
                start_delay(state_.options.earlier_links + request.link, request.interval));
    }
    if (!profile.habits.overwrites_waiting_writes)
        for (const JobRef ref : commands_)
            find_writers(ref);
    for (const Tag& tag : port.is_master() ? port.tags : std::span<const Tag>())
        by_name_.push_back(&tag);
    std::ranges::stable_sort(by_name_, {}, &Tag::name);

    if (port.master.error_pointer != no_pointer)
        database.write(static_cast<WordAddress>(port.master.error_pointer), WordBuffer(port.commands.size()));
    for (std::size_t index = 0; index < port.commands.size(); ++index)
        state_.errors[index] = port.commands[index].fault;
    publish_tables();
}

const Tag* Poller::find_tag(std::string_view name) const {
    const auto found =
        std::ranges::lower_bound(by_name_, name, {}, [](const Tag* tag) { return std::string_view(tag->name); });
    return found != by_name_.end() && (*found)->name == name ? *found : nullptr;
}

void Poller::publish_tables() {
    for (std::size_t index = 0; index < state_.errors.size(); ++index)
        note_status(index, state_.errors[index]);
    for (std::size_t unit = 0; unit < slave_status_words; ++unit)
        publish_state(static_cast<Unit>(unit));
}

void Poller::add_scheduler(const Endpoint& link) {
    schedulers_.emplace_back(LinkState{link, state_, [this](const Job& job) { note_result(job); },
                                       [this](Unit unit) { publish_state(unit); }});
}

std::size_t Poller::scheduler_for(const Endpoint& link) {
    const auto index =
        static_cast<std::size_t>(std::ranges::find(schedulers_, link, &Scheduler::endpoint) - schedulers_.begin());
    if (index == schedulers_.size())
        add_scheduler(link);
    return index;
}

void Poller::add(const PlannedRequest& request, Duration good_for, Instant now) {
    JobSpec spec{request.operation, Enable::continuous, request.interval, request.command};
    spec.tags = request.tags;
    spec.guesses = request.guesses;
    spec.line = lines_++;
    if (const Endpoint& link = schedulers_[request.link].endpoint(); link != port().link)
        spec.link = format_endpoint(link);

    if (request.command) {
        const Command& command = port().commands[*request.command];
        spec.enable = awaits_bit(command) ? Enable::continuous : command.enable;
        if (command.fault != Status::ok)
            spec.enable = Enable::off;
        spec.region = region_of(command, port(), state_.profile);
        spec.swap = command.swap;
        if (spec.region &&
            port().quirks_of(schedulers_[request.link].endpoint(), spec.operation.unit).has(Quirk::wide_registers))
            spec.room = room_after(*spec.region, port(), state_.profile);
        spec.on_error = command.on_error;
    }
    if (spec.enable == Enable::continuous && !is_write(spec.operation.function)) {
        spec.good_for = good_for;
        spec.has_scans = !spec.tags.empty() || state_.options.scans_commands;
    }
    const JobRef ref{request.link, schedulers_[request.link].list().add(std::move(spec), now)};
    if (request.command && awaits_bit(port().commands[*request.command]))
        list_of(ref).set_active(ref.index, false, now);
    if (request.command)
        commands_.push_back(ref);
    if (!job(ref).writes())
        return;
    writes_.push_back(ref);
    if (const auto& region = job(ref).spec().region)
        for (std::size_t page = region->first_word() / page_words; page * page_words < region->end_word(); ++page)
            watchers_.emplace(page, ref);
}

void Poller::find_writers(JobRef read) {
    const auto& region = job(read).spec().region;
    if (!region || job(read).writes())
        return;
    for (const auto& [page, writer] : watchers_of(*region))
        if (writer.scheduler == read.scheduler)
            list_of(read).read(read.index)->yield_to(write(writer));
}

std::ranges::subrange<Poller::Watchers::const_iterator> Poller::watchers_of(const Region& region) const {
    return {watchers_.lower_bound(region.first_word() / page_words),
            watchers_.upper_bound((std::max(region.end_word(), region.first_word() + 1) - 1) / page_words)};
}

void Poller::wake(std::size_t scheduler) {
    if (wake_link_)
        wake_link_(scheduler);
}

void Poller::reconsider(JobRef ref, Instant now) {
    list_of(ref).reconsider(ref.index, now);
    wake(ref.scheduler);
}

void Poller::database_changed(const Region& region, Instant now) {
    for (const auto& [page, writer] : watchers_of(region))
        if (job(writer).spec().region.value_or(Region()).overlaps(region))
            reconsider(writer, now);
}

void Poller::enable_unit(Unit unit, bool enabled, Instant now) {
    const bool was_disabled = state_.disabled[number(unit)];
    state_.disabled.set(number(unit), !enabled);
    for (std::size_t index = 0; index < schedulers_.size(); ++index) {
        if (!enabled) {
            schedulers_[index].list().withdraw(unit);
            continue;
        }
        if (was_disabled && state_.options.withdraws_values)
            schedulers_[index].list().hasten_reads(now, unit);
        schedulers_[index].health().resume(unit);
        schedulers_[index].list().reconsider_all(now);
        wake(index);
    }
    publish_state(unit);
}

UnitState Poller::state_of(Unit unit) const {
    if (state_.disabled[number(unit)])
        return UnitState::disabled;
    UnitState worst = UnitState::unused;
    for (const Scheduler& scheduler : schedulers_)
        worst = std::max(worst, scheduler.state_of(unit));
    return worst;
}

void Poller::set_active(std::size_t command, bool active, Instant now) {
    if (is_active(command) == active)
        return;
    const JobRef ref = commands_[command];
    list_of(ref).set_active(ref.index, active, now);
    wake(ref.scheduler);
}

bool Poller::is_active(std::size_t command) const {
    return schedulers_[commands_[command].scheduler].list().is_active(commands_[command].index);
}

void Poller::pause(bool paused, Instant now) {
    if (std::exchange(state_.paused, paused) == paused)
        return;
    for (std::size_t index = 0; index < good_until_.size(); ++index)
        if (!is_write(static_cast<Function>(port().commands[index].function)))
            good_until_[index] = {};
    for (Scheduler& scheduler : schedulers_) {
        // The processor that comes next may be another, and its data is not what these writes were meant to send.
        if (paused && state_.options.waits_for_values)
            scheduler.queue().drop_writes({Status::cancelled, "not sent: the port was stopped"});
        if (!paused && state_.options.waits_for_values)
            scheduler.list().hasten_reads(now);
    }
    wake_all();
}

void Poller::set_congested(bool congested) {
    if (std::exchange(state_.congested, congested) != congested)
        wake_all();
}

void Poller::wake_all() {
    for (std::size_t index = 0; index < schedulers_.size(); ++index)
        wake(index);
}

void Poller::give_up_waiting() {
    for (Scheduler& scheduler : schedulers_)
        scheduler.list().give_up_waiting();
}

std::size_t Poller::give_up_unread(Instant now) {
    std::size_t count = 0;
    for (Scheduler& scheduler : schedulers_)
        count += scheduler.list().give_up_unread(now);
    return count;
}

std::size_t Poller::writes_left() const {
    std::size_t count = 0;
    for (const Scheduler& scheduler : schedulers_)
        count += scheduler.list().writes_left() + scheduler.queue().writes_left();
    return count;
}

void Poller::note_result(const Job& job) {
    const Status status = job.last_status().value_or(Status::ok);
    const auto command = job.spec().command;
    PortCounters& counters = state_.counters;
    counters.note(status);
    if (status != Status::ok)
        ++counters.command_errors;
    if (command) {
        if (status != Status::ok)
            counters.last_failed_command = static_cast<int>(*command);
        note_status(*command, status);
        good_until_[*command] = status == Status::ok ? never : Instant{};
        if (const auto& good_for = job.spec().good_for; good_for && status == Status::ok && state_.options.clock)
            good_until_[*command] = state_.options.clock() + *good_for;
    }
    if (port().commands.empty() && !job.spec().tags.empty() && !state_.profile.habits.serves_stale_tags)
        note_planned_read(job);
    publish_state(job.spec().operation.unit);
}

void Poller::note_planned_read(const Job& job) {
    if (std::cmp_greater_equal(port().master.error_pointer, state_.database.size()))
        return;
    if (job.last_status() == Status::ok)
        failing_reads_.erase(job.spec().line.value());
    else
        failing_reads_[job.spec().line.value()] = job.last_status().value();
    const auto status = failing_reads_.empty() ? Status::ok : failing_reads_.begin()->second;
    publish(port().master.error_pointer, 0, static_cast<std::uint16_t>(status));
}

void Poller::note_status(std::size_t command, Status status) {
    state_.errors[command] = status;
    publish(port().master.error_pointer, command, static_cast<std::uint16_t>(status));
}

void Poller::publish_state(Unit unit) {
    if (port().master.slave_status_pointer != no_pointer)
        publish(port().master.slave_status_pointer, number(unit), static_cast<std::uint16_t>(state_of(unit)));
}

/// Keeps one word of a table in the database, and tells the next program in the pipe when it changes.
void Poller::publish(int pointer, std::size_t offset, std::uint16_t value) {
    if (pointer == no_pointer)
        return;
    const std::size_t word = static_cast<std::size_t>(pointer) + offset;
    const bool changed = state_.database.at(static_cast<WordAddress>(word)) != value;
    state_.database.set(static_cast<WordAddress>(word), value);
    if (!changed)
        return;
    const Row record = set_record(word, {&value, 1});
    state_.recorder.record(record);
    for (Recorder* listener : state_.options.listeners)
        listener->record(record);
}

} // namespace mcm
