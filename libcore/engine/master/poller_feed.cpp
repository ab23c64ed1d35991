// The part of Poller that takes requests from outside the list: events, triggers, values and tags.

#include "base/text.hpp"
#include "engine/master/poller.hpp"

namespace mcm {
namespace {

/// Events may name servers of their own. Each keeps a connection, so their number is bounded.
constexpr std::size_t most_event_links = 64;

constexpr std::size_t most_waiting_clients = 1000;

bool writes_to(const Operation& operation, Unit unit, Table table) {
    return operation.unit == unit && table_of(operation.function) == table;
}

} // namespace

std::size_t Poller::queued() const {
    std::size_t total = 0;
    for (const Scheduler& scheduler : schedulers_)
        total += scheduler.queue().count(Asker::event) + scheduler.queue().count(Asker::order);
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
    schedulers_[commands_[command].scheduler].queue().push({&job(commands_[command])});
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
    if (!is_write(spec->operation.function)) {
        enqueue(*scheduler, std::make_unique<ReadJob>(std::move(*spec), state_), Asker::event);
        return {};
    }
    auto job = std::make_unique<WriteJob>(std::move(*spec), state_);
    if (!event.values.empty())
        job->source().feed(0, event.values);
    enqueue(*scheduler, std::move(job), Asker::event);
    return {};
}

void Poller::enqueue(std::size_t scheduler, std::unique_ptr<Job> job, Asker asker, Patience patience) {
    Job* const queued = job.get();
    schedulers_[scheduler].queue().push({queued, std::move(job), asker, std::move(patience)});
    wake(scheduler);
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

Status Poller::check_client(std::size_t scheduler, Unit unit) {
    if (state_.paused || state_.disabled[number(unit)])
        return Status::gateway_path;
    WriteQueue& queue = schedulers_[scheduler].queue();
    if (queue.count(Asker::client) >= most_waiting_clients)
        queue.forget_unwanted();
    return queue.count(Asker::client) < most_waiting_clients ? Status::ok : Status::busy;
}

Status Poller::forward(const Request& request, const std::optional<Endpoint>& link, Patience patience,
                       ForwardedJob::OnDone on_done) {
    const Result<std::size_t> scheduler = scheduler_for(request.unit, link);
    if (!scheduler)
        return Status::gateway_path;
    const Endpoint& endpoint = schedulers_[*scheduler].endpoint();
    if (endpoint.is_broadcast(request.unit, port().quirks) && is_known_read(request.pdu.bytes()))
        return Status::gateway_path;
    const Status status = check_client(*scheduler, request.unit);
    if (status == Status::ok)
        enqueue(*scheduler, std::make_unique<ForwardedJob>(request, std::move(on_done), state_), Asker::client,
                std::move(patience));
    return status;
}

Status Poller::pass_on(TagWrite write, Patience patience, TagJob::OnDone on_done) {
    const std::size_t scheduler = scheduler_for(port().link_of(write.tag()));
    const Status status = check_client(scheduler, write.spec().operation.unit);
    if (status == Status::ok)
        enqueue(scheduler, std::make_unique<TagJob>(std::move(write), state_, nullptr, std::move(on_done)),
                Asker::client, std::move(patience));
    return status;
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
        write(ref).source().feed(first - own, Words(item.values).subspan(first - given, end - first), now);
        reconsider(ref, now);
        placed = true;
    }
    return placed;
}

/// False if no command covers the tag.
Result<bool> Poller::write_through_command(const Tag& tag, const Value& value, Instant now) {
    const std::size_t scheduler = scheduler_for(port().link_of(tag));
    for (const JobRef ref : writes_) {
        const JobSpec& spec = job(ref).spec();
        const Operation& operation = spec.operation;
        if (ref.scheduler != scheduler || spec.enable == Enable::off || tag.address.offset < operation.address ||
            !writes_to(operation, port().unit_of(tag), tag.address.table))
            continue;
        const std::size_t first =
            (std::size_t{tag.address.offset} - operation.address) * operation.words_per_count();
        if (first + tag.codec.type.words() > operation.values())
            continue;

        const auto old = write(ref).wire_word(first);
        if (tag.scale_factor)
            return fail(
                "{} writes the registers of tag {}, and knows nothing of its scale factor; remove one of them",
                job(ref).describe(), quote(tag.name));
        if (!old && tag.codec.type.mask() != 0)
            return fail("{} writes the whole register, and its other bits were never fed; set them first",
                        job(ref).describe());
        const auto words = tag.codec.encode(value, old.value_or(0));
        if (!words)
            return words.error();
        write(ref).feed_wire(first, *words, now);
        reconsider(ref, now);
        return true;
    }
    return false;
}

Result<> Poller::order_tag(std::string_view name, const Value& given, Patience patience, TagJob::OnDone on_done) {
    const Tag& tag = *find_tag(name);
    Result<TagWrite> order = TagWrite::of(tag, port(), given);
    if (!order)
        return order.error();
    if (Result<> room = check_room(); !room)
        return room;
    enqueue(
        scheduler_for(port().link_of(tag)),
        std::make_unique<TagJob>(std::move(*order), state_, std::make_shared<JobReporter>(), std::move(on_done)),
        Asker::order, std::move(patience));
    return {};
}

Result<> Poller::write_tag(std::string_view name, const Value& given, Instant now) {
    const Tag& tag = *find_tag(name);
    Result<TagWrite> value = TagWrite::of(tag, port(), given);
    const Result<bool> covered = value ? write_through_command(tag, value->given(), now) : value.error();
    if (!covered)
        return covered.error();
    if (*covered)
        return {};
    if (!fed_tags_.contains(&tag))
        fed_tags_.emplace(&tag, FedTag{lines_++});
    const FedTag& fed = fed_tags_.at(&tag);
    enqueue(scheduler_for(port().link_of(tag)),
            std::make_unique<TagJob>(std::move(*value), state_, fed.reporter, nullptr, fed.line), Asker::feed);
    return {};
}

} // namespace mcm
