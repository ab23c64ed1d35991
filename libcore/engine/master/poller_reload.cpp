// The part of Poller that hands waiting work to its successor, or reports it as cancelled.

#include "engine/master/poller.hpp"

namespace mcm {

namespace {

void cancel_queued(const WriteQueue::Item& item, std::string_view why) {
    const std::string text =
        item.was_sent ? fmt::format("sent, but {} before the reply came; it may have been carried out", why)
                      : fmt::format("not sent: {}", why);
    if (item.asker != Asker::client)
        item.job->cancel(text);
    else if (item.was_sent || item.is_wanted())
        item.job->fail({item.was_sent ? Status::cancelled : Status::busy, text}, nullptr);
}

} // namespace

void Poller::inherit(Poller& old, bool keeps_queue, Instant now) {
    inherit_sources(old, now);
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
            heir->health().inherit(scheduler.health());
        for (const WriteQueue::Item& item : scheduler.drain_queue()) {
            // No event is sent twice. And whoever waits for a job's result has been restarted, and would not get
            // it.
            const bool stays = item.asker == Asker::feed || (item.asker == Asker::event && keeps_queue &&
                                                             !item.was_sent && !item.job->spec().on_done);
            if (!stays)
                cancel_queued(item, keeps_queue ? "the port restarted" : "the module rebooted");
            else if (const Result<> queued = requeue(*item.job, old.port(), now); !queued)
                cancel_queued(item, "in the new file, " + queued.error().message);
        }
    }
}

Result<> Poller::requeue(const Job& job, const Port& from, Instant now) {
    const JobSpec& spec = job.spec();
    if (const auto* fed = dynamic_cast<const TagJob*>(&job)) {
        const Tag& before = fed->write().tag();
        const Tag* tag = find_tag(before.name);
        // The value was meant for one place in one device.
        const auto place = [](const Tag& each, const Port& on) {
            return std::tuple(on.link_of(each), on.unit_of(each), each.address, each.codec.wire_mask());
        };
        if (tag == nullptr || place(*tag, port()) != place(before, from))
            return fail("its tag has moved or gone");
        return write_tag(tag->name, fed->write().given(), now);
    }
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
        dynamic_cast<const WriteJob&>(job).source().read(event.values);
    if (!spec.link.empty())
        event.link = *parse_endpoint(spec.link);
    return queue_event(event);
}

void Poller::inherit_sources(Poller& old, Instant now) {
    for (const JobRef was : old.writes_) {
        WriteJob& before = old.write(was);
        if (before.spec().region)
            continue;
        const auto heir = std::ranges::find_if(writes_, [&](JobRef ref) {
            const JobSpec& spec = job(ref).spec();
            return !spec.region && spec.operation == before.spec().operation &&
                   schedulers_[ref.scheduler].endpoint() == old.schedulers_[was.scheduler].endpoint();
        });
        if (heir != writes_.end()) {
            write(*heir).source().inherit(before.source());
            reconsider(*heir, now);
        } else if (before.source().is_complete() && before.source().is_changed()) {
            before.cancel("not sent: it has no place in the new file");
        }
    }
}

void Poller::cancel_waiting(std::string_view why) {
    for (Scheduler& scheduler : schedulers_)
        for (const WriteQueue::Item& item : scheduler.drain_queue())
            // A fed value that has failed has been reported already.
            if (!item.has_failed())
                cancel_queued(item, why);
}

} // namespace mcm
