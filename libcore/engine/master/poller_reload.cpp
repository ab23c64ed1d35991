// The part of Poller that hands waiting work to its successor, or reports it as cancelled.

#include "engine/master/poller.hpp"

namespace mcm {

namespace {

void cancel_queued(Job& job, bool was_sent, std::string_view why) {
    job.cancel(was_sent ? fmt::format("sent, but {} before the reply came; it may have been carried out", why)
                        : fmt::format("not sent: {}", why));
}

} // namespace

void Poller::inherit(Poller& old, bool keeps_queue, Instant now) {
    inherit_writes(old, now);
    for (std::size_t unit = 0; keeps_queue && unit < old.state_.disabled.size(); ++unit)
        if (old.state_.disabled[unit])
            enable_unit(static_cast<Unit>(unit), false, now);
    for (std::size_t index = 0; keeps_queue && index < old.commands_.size(); ++index) {
        const Command& command = old.port().commands[index];
        // A command that its processor has switched off stays off, and one that it has switched on stays on.
        if (old.is_active(index) == !old.awaits_bit(command))
            continue;
        const bool stays = index < commands_.size() && port().commands[index] == command;
        const auto same =
            stays ? index
                  : static_cast<std::size_t>(std::ranges::find(port().commands, command) - port().commands.begin());
        if (same < commands_.size())
            set_active(same, old.is_active(index), now);
    }
    for (Scheduler& scheduler : old.schedulers_) {
        if (const auto heir = std::ranges::find(schedulers_, scheduler.endpoint(), &Scheduler::endpoint);
            heir != schedulers_.end())
            heir->health() = scheduler.health();
        scheduler.drain_queue([&](Job& job, bool was_sent) {
            // Nothing is sent twice. And whoever waits for a job's result has been restarted, and would not get it.
            if (!keeps_queue || was_sent || job.spec().on_done || job.spec().on_outcome)
                return cancel_queued(job, was_sent, keeps_queue ? "the port restarted" : "the module rebooted");
            if (const Result<> queued = requeue(job, old.port()); !queued)
                cancel_queued(job, false, "in the new file, " + queued.error().message);
        });
    }
}

Result<> Poller::requeue(const Job& job, const Port& from) {
    const JobSpec& spec = job.spec();
    if (spec.command) {
        const auto same = std::ranges::find(port().commands, from.commands[*spec.command]);
        if (same == port().commands.end())
            return fail("that command has changed or gone");
        return trigger(static_cast<std::size_t>(same - port().commands.begin()));
    }
    EventItem event{.operation = spec.operation, .has_count = true, .swap = spec.swap};
    if (spec.region)
        event.db = spec.region->first();
    else if (job.writes())
        job.source().read(event.values);
    if (!spec.link.empty())
        event.link = *parse_endpoint(spec.link);
    return queue_event(event);
}

void Poller::inherit_writes(Poller& old, Instant now) {
    const std::string no_place = "not sent: it has no place in the new file";
    for (const JobRef was : old.writes_) {
        Job& write = old.job(was);
        if (write.spec().region)
            continue;
        const auto heir = std::ranges::find_if(writes_, [&](JobRef ref) {
            const JobSpec& spec = job(ref).spec();
            return !spec.region && spec.operation == write.spec().operation && spec.link == write.spec().link;
        });
        if (heir != writes_.end()) {
            job(*heir).source().inherit(write.source());
            reconsider(*heir, now);
        } else if (write.has_source() && write.source().is_changed()) {
            write.cancel(no_place);
        }
    }
    for (auto& [name, entry] : old.tags_) {
        const auto writer = std::exchange(entry.writer, std::nullopt);
        if (writer && old.job(*writer).source().is_changed() &&
            !(has_tag(name) && write_tag(name, entry.value, now)))
            old.job(*writer).cancel(no_place);
    }
}

void Poller::cancel_waiting(std::string_view why) {
    for (Scheduler& scheduler : schedulers_)
        scheduler.drain_queue([why](Job& job, bool was_sent) { cancel_queued(job, was_sent, why); });
    for (auto& [name, entry] : tags_) {
        const auto writer = std::exchange(entry.writer, std::nullopt);
        // One that has failed has been reported already.
        if (writer && job(*writer).source().is_changed() &&
            job(*writer).last_status().value_or(Status::ok) == Status::ok)
            job(*writer).cancel(fmt::format("not acknowledged: {}", why));
    }
}

} // namespace mcm
