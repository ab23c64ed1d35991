// The part of Poller that takes requests from outside the list: events, triggers, values and tags.

#include "base/text.hpp"
#include "config/plan/tag_reading.hpp"
#include "engine/master/poller.hpp"

#include <bit>

namespace mcm {
namespace {

/// Events may name servers of their own. Each keeps a connection, so their number is bounded.
constexpr std::size_t most_event_links = 64;

/// Where the word at `offset` on the wire comes from in the database, and the reverse.
std::size_t unswapped(std::size_t offset, const JobSpec& spec) {
    const std::size_t partner = offset ^ 1U;
    return swaps_words(spec.swap) && !spec.operation.on_bits() && partner < spec.operation.values() ? partner
                                                                                                    : offset;
}

std::uint16_t unswapped_word(std::uint16_t word, const JobSpec& spec) {
    if (!spec.operation.on_bits())
        apply_swap(spec.swap, {&word, 1});
    return word;
}

bool writes_to(const Operation& operation, Unit unit, Table table) {
    return operation.unit == unit && table_of(operation.function) == table;
}

} // namespace

std::size_t Poller::queued() const {
    std::size_t total = 0;
    for (const Scheduler& scheduler : schedulers_)
        total += scheduler.queued();
    return total;
}

Result<> Poller::check_room() const {
    if (has_room())
        return {};
    return fail("the queue of port {} is full at its limit of {} commands; send them more slowly",
                quote(port().name), state_.profile.queue_depth);
}

Result<> Poller::trigger(std::size_t command) {
    if (command >= commands_.size())
        return fail("port {} has {}, numbered from 0; there is no command {}", quote(port().name),
                    counted(commands_.size(), "command"), command);
    if (port().commands[command].fault != Status::ok)
        return fail("command {} is invalid", command);
    if (Result<> room = check_room(); !room)
        return room;
    schedulers_[commands_[command].scheduler].enqueue(commands_[command].index);
    wake(commands_[command].scheduler);
    return {};
}

Result<JobSpec> Poller::event_spec(const EventItem& event) const {
    const Function function = event.operation.function;
    if (!is_list_function(number(function), state_.profile))
        return fail("an event cannot use function {}; use 1 to 6, 15 or 16", number(function));
    const Command command{.unit = number(event.operation.unit),
                          .function = number(function),
                          .address = event.operation.address,
                          .count = event.operation.count};
    JobSpec spec{operation_of(command, port(), state_.profile)};
    Operation& operation = spec.operation;
    spec.swap = event.swap;

    const std::size_t count = event.has_count || event.values.empty()
                                  ? operation.count
                                  : event.values.size() / operation.words_per_count();
    if (count > 1 && is_write(function) && operation.max_count() == 1)
        return fail("function {} writes one value, not {}; use {}", number(function), count,
                    operation.on_bits() ? 15 : 16);
    if (count == 0 || count > operation.max_count())
        return fail("function {} takes 1 to {} at a time, not {}", number(function), operation.max_count(), count);
    operation.count = static_cast<std::uint16_t>(count);
    if (operation.address + count > table_size)
        return fail("{} from address {} run past 65535", count, operation.address);
    if (!event.values.empty() && !is_write(function))
        return fail("function {} reads, and takes no \"values\"", number(function));
    if (!event.values.empty() && event.values.size() != operation.values())
        return fail("the event needs {}, and has {}", counted(operation.values(), "value"), event.values.size());
    if (is_write(function) && event.values.empty() && !event.db)
        return fail(R"(a write needs "values", or a "db" to take them from)");

    if (event.db && event.values.empty()) {
        spec.region = Region::of(operation.on_bits(), *event.db, operation.values());
        if (!state_.database.holds(*spec.region))
            return fail("the database ends at word {}, before {}", state_.database.size() - 1,
                        describe(*spec.region));
    }
    return spec;
}

Result<> Poller::queue_event(const EventItem& event, std::function<void(Status)> on_done) {
    Result<JobSpec> spec = event_spec(event);
    if (!spec)
        return spec.error();
    if (Result<> room = check_room(); !room)
        return room;

    const Result<std::size_t> scheduler = scheduler_for(spec->operation.unit, event.link);
    if (!scheduler)
        return scheduler.error();
    const Endpoint& link = schedulers_[*scheduler].endpoint();
    if (link.is_broadcast(spec->operation.unit, port().quirks_of(link, Unit::broadcast)) &&
        !is_write(spec->operation.function) && !state_.profile.events_read_unit_zero)
        return fail("unit 0 is a broadcast, which nobody answers");

    if (link != port().link)
        spec->link = format_endpoint(link);
    spec->on_done = std::move(on_done);
    auto job = std::make_unique<Job>(std::move(*spec), state_);
    if (!event.values.empty())
        job->source().feed(0, event.values);
    schedulers_[*scheduler].enqueue(std::move(job));
    wake(*scheduler);
    return {};
}

Result<std::size_t> Poller::scheduler_for(Unit unit, const std::optional<Endpoint>& link) {
    if (!link && schedulers_.size() == 1)
        return std::size_t{0};
    const auto knows_unit = [unit](const Scheduler& scheduler) {
        return scheduler.state_of(unit) != UnitState::unused;
    };
    std::optional<Endpoint> target = link;
    if (!target && std::ranges::count_if(schedulers_, knows_unit) == 1)
        target = std::ranges::find_if(schedulers_, knows_unit)->endpoint();
    if (!target)
        target = port().link;
    if (!target)
        return fail("port {} has no one link for unit {}; give the event a \"link\"", quote(port().name),
                    number(unit));
    if (schedulers_.size() >= commands_.size() + by_name_.size() + most_event_links &&
        std::ranges::find(schedulers_, *target, &Scheduler::endpoint) == schedulers_.end())
        return fail("events have named their limit of {} links on port {}", most_event_links, quote(port().name));
    return scheduler_for(*target);
}

Status Poller::submit(ClientRequest request, const std::optional<Endpoint>& link) {
    const Unit unit = request.request.unit;
    const Result<std::size_t> scheduler = scheduler_for(unit, link);
    if (!scheduler || state_.paused || state_.disabled[number(unit)] ||
        (schedulers_[*scheduler].endpoint().is_broadcast(unit, port().quirks) &&
         is_known_read(request.request.pdu.bytes())))
        return Status::gateway_path;
    if (!schedulers_[*scheduler].submit(std::move(request)))
        return Status::busy;
    wake(*scheduler);
    return Status::ok;
}

bool Poller::place(const PlaceItem& item, Instant now) {
    bool placed = false;
    for (const JobRef ref : writes_) {
        const Operation& operation = job(ref).spec().operation;
        if (!writes_to(operation, item.unit, item.address.table) || item.enron != (operation.width == Width::enron))
            continue;
        const std::size_t given = item.address.offset * operation.words_per_count();
        const std::size_t own = operation.address * operation.words_per_count();
        const std::size_t first = std::max(given, own);
        const std::size_t end = std::min(given + item.values.size(), own + operation.values());
        if (first >= end)
            continue;
        job(ref).source().feed(first - own, Words(item.values).subspan(first - given, end - first));
        reconsider(ref, now);
        placed = true;
    }
    return placed;
}

/// False if no command covers the tag.
Result<bool> Poller::write_through_command(const Tag& tag, const Value& value, Instant now, bool continuous_only) {
    const std::size_t scheduler = scheduler_for(port().link_of(tag));
    for (const JobRef ref : writes_) {
        const JobSpec& spec = job(ref).spec();
        const Operation& operation = spec.operation;
        if (ref.scheduler != scheduler || spec.enable == Enable::off ||
            (continuous_only && spec.enable != Enable::continuous) || tag.address.offset < operation.address ||
            !writes_to(operation, port().unit_of(tag), tag.address.table))
            continue;
        const std::size_t first =
            (std::size_t{tag.address.offset} - operation.address) * operation.words_per_count();
        if (first + tag.codec.type.words() > operation.values())
            continue;

        const auto old = job(ref).source().value_at(unswapped(first, spec));
        if (tag.scale_factor)
            return fail(
                "{} writes the registers of tag {}, and knows nothing of its scale factor; remove one of them",
                job(ref).describe(), quote(tag.name));
        if (!old && tag.codec.type.mask() != 0)
            return fail("{} writes the whole register, and its other bits were never fed; set them first",
                        job(ref).describe());
        const auto words = tag.codec.encode(value, unswapped_word(old.value_or(0), spec));
        if (!words)
            return words.error();
        for (std::size_t index = 0; index < words->size(); ++index)
            job(ref).source().feed(unswapped(first + index, spec),
                                   WordBuffer{unswapped_word((*words)[index], spec)});
        reconsider(ref, now);
        return true;
    }
    return false;
}

void Poller::note_tag_written(const Tag& tag, const Value& value, Instant now) {
    static_cast<void>(write_through_command(tag, value, now, true));
    // An older write of the tag that still waits would undo this one too.
    if (const auto writer = tags_[tag.name].writer; writer && job(*writer).source().is_changed())
        static_cast<void>(write_tag(tag.name, value, now));
}

Result<> Poller::queue_tag_write(std::string_view name, const Value& given,
                                 std::function<void(const Outcome&, const Value&)> on_outcome) {
    const Tag& tag = *find_tag(name);
    const Result<Value> value = value_to_write(tag, given);
    Result<JobSpec> spec = value ? tag_write_spec(tag, port()) : value.error();
    if (!spec)
        return spec.error();
    if (Result<> room = check_room(); !room)
        return room;
    spec->on_outcome = [this, &tag, written = *value, tell = std::move(on_outcome)](
                           const Outcome& outcome, Words sent, const Result<std::uint16_t>& factor) {
        if (!outcome.ok())
            return tell(outcome, written);
        const Result<Value> held = decode_tag(tag, sent, factor);
        note_tag_written(tag, written, state_.options.clock());
        tell(outcome, held ? *held : written);
    };
    auto write = std::make_unique<Job>(std::move(*spec), state_);
    write->set_value(tag, *value);
    const std::size_t scheduler = scheduler_for(port().link_of(tag));
    schedulers_[scheduler].enqueue(std::move(write));
    wake(scheduler);
    return {};
}

Result<> Poller::write_tag(std::string_view name, const Value& given, Instant now) {
    const Tag& tag = *find_tag(name);
    TagEntry& entry = tags_[tag.name];
    const Result<Value> allowed = value_to_write(tag, given);
    if (!allowed)
        return allowed.error();
    const Value& value = *allowed;
    const Result<bool> covered = write_through_command(tag, value, now);
    if (!covered)
        return covered.error();
    if (*covered)
        return {};

    if (!entry.writer) {
        Result<JobSpec> spec = tag_write_spec(tag, port());
        if (!spec)
            return spec.error();
        spec->line = lines_++;
        const std::size_t scheduler = scheduler_for(port().link_of(tag));
        entry.writer = {scheduler, schedulers_[scheduler].add(std::move(*spec), now)};
    }
    if (state_.options.scans == 1U && !is_null(entry.value) && entry.value != value && state_.options.notify)
        state_.options.notify(
            fmt::format("tag {}: {} takes the place of {}, which is not sent; to send each, use events",
                        quote(tag.name), quote(format_value(value)), quote(format_value(entry.value))));
    // The same value is sent again, since the device may have changed it meanwhile.
    job(*entry.writer).source().forget_acknowledged();
    entry.value = value;
    job(*entry.writer).set_value(tag, value);
    reconsider(*entry.writer, now);
    return {};
}

} // namespace mcm
