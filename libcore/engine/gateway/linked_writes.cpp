#include "engine/gateway/linked_writes.hpp"

#include "base/text.hpp"
#include "config/plan/tag_reading.hpp"

namespace mcm {

namespace {

Region own_bits(const ServedTags::Entry& entry) {
    return entry.is_factor ? entry.region : bits_of(*entry.tag, entry.region);
}

/// How many of these bits the write replaces. Function 22 writes only those that its first mask clears.
std::size_t bits_replaced(const Write& write, const Region& bits) {
    const Region& region = write.place->region;
    const unsigned kept = function_of(write.exchange.frame.pdu) == Function::mask_write_register
                              ? word_at(write.exchange.frame.pdu, 3)
                              : 0U;
    std::size_t count = 0;
    for (std::size_t bit = std::max(bits.first_bit(), region.first_bit());
         bit < std::min(bits.end_bit(), region.end_bit()); ++bit)
        if ((kept & (1U << (bit % 16))) == 0)
            ++count;
    return count;
}

bool changes_word(const Write& write, const Region& word) {
    const Database& store = *write.place->store;
    return store.read_as_if(word, write.place->region, write.values).front() != store.words(word).front();
}

} // namespace

std::vector<const LinkedWrites::Linked*> LinkedWrites::touched_by(const Port& port, const Write& write) const {
    std::vector<const Linked*> touched;
    if (write.place == nullptr)
        return touched;
    for (const Linked* entry : tags_.entries_at(*write.place)) {
        const Linked& linked = *entry;
        if (!linked.tag->writable && !served_.sources().contains(linked.tag->name))
            continue;
        if (bits_replaced(write, own_bits(linked)) == 0 ||
            (linked.is_factor && !changes_word(write, linked.region)))
            continue;
        // Two ports may serve one tag at one place. The client's own port then decides.
        const auto twin = std::ranges::find_if(touched, [&](const Linked* each) {
            return each->tag->name == linked.tag->name && each->is_factor == linked.is_factor;
        });
        if (twin == touched.end())
            touched.push_back(&linked);
        else if (linked.port == &port)
            *twin = &linked;
    }
    return touched;
}

void LinkedWrites::warn(const Linked& linked, std::string_view what) {
    if (gateway_.notify && warned_.insert(linked.tag).second)
        gateway_.notify(
            fmt::format("port {}: a write to tag {} {}", linked.port->name, quote(linked.tag->name), what));
}

std::optional<Admission> LinkedWrites::admit(const Port& port, Server& server, const Write& write) {
    if (write.place != nullptr && served_.is_mirrored(*write.place)) {
        if (gateway_.notify)
            gateway_.notify(fmt::format("port {}: a write to {} was refused, since it would not reach the device "
                                        "whose register is shown there; serve a writable tag",
                                        port.name, format_address(write.address)));
        return Admission::protected_words;
    }
    const std::vector<const Linked*> touched = touched_by(port, write);
    if (touched.empty() ||
        (!strict_ && std::ranges::none_of(touched, [](const Linked* linked) { return linked->tag->writable; })))
        return std::nullopt;
    // Nothing is sent unless all of it can be.
    std::vector<Step> steps;
    for (const Linked* linked : touched)
        if (const Admission admission = add_step(*linked, port, write, steps); admission != Admission::apply)
            return admission;
    const auto deferred = write.exchange.to_deferred();
    if (const Status status = send_next(std::make_shared<Passing>(Passing{server, deferred, std::move(steps)}),
                                        patience_of(deferred, port));
        status != Status::ok)
        return status == Status::busy ? Admission::busy : Admission::no_path;
    write.exchange.deferred = deferred;
    return Admission::deferred;
}

void LinkedWrites::note_stored(const Port& port, const Write& write) {
    if (write.place != nullptr)
        write.place->store->ledger().note_overwritten(write.place->region, never);
    for (const Linked* linked : touched_by(port, write)) {
        if (port.slave.pass_through == PassThrough::off)
            warn(*linked, "was accepted, but does not go to its device, and the next poll undoes it; for that, set "
                          "writable = true and use mcm-master poll --serve");
        // Under --changes, a master does not repeat the value that the device still holds.
        const Duration interval = served_.sources().find(linked->tag->name)->second.tag->interval;
        write.place->store->ledger().note_overwritten(own_bits(*linked),
                                                      served_.from_here().at + 2 * interval + 1s);
    }
}

Admission LinkedWrites::add_step(const Linked& linked, const Port& port, const Write& write,
                                 std::vector<Step>& steps) {
    const Tag& tag = *linked.tag;
    if (tag.read_only)
        return refuse(port, tag, Error{"it is read_only"});
    if (served_.is_contested(tag)) {
        warn(linked, "was refused, since something else is served there too");
        return Admission::no_path;
    }
    if (!tag.writable) {
        warn(linked, "was refused, since it would not reach its device; to pass it on, set writable = true");
        return Admission::protected_words;
    }
    const Result<TagSource> target = write_target(tag, served_.sources(), gateway_.config);
    Poller* poller = target ? gateway_.poller(target->port) : nullptr;
    if (poller == nullptr || !poller->has_tag(tag.name)) {
        warn(linked, target ? "was refused, since its master port does not run here; use mcm-master poll --serve"
                            : "was refused, since " + target.error().message);
        return Admission::no_path;
    }
    const Region& region = write.place->region;
    const Region bits = own_bits(linked);
    if (linked.is_factor || bits_replaced(write, bits) < bits.end_bit() - bits.first_bit())
        return Admission::protected_words;

    // The client's words mean nothing without their scale factor.
    if (const auto factor = linked.tables->locate_factor(tag); factor && served_.is_stale(port, *factor))
        return Admission::no_target;
    const WordBuffer written = write.place->store->read_as_if(linked.region, region, write.values);

    Result<Value> value = decode_to_convert(tag, written, linked.tables->factor_of(tag));
    if (const Result<> allowed = value ? check_range(tag, *value) : Result<>(); !allowed)
        value = allowed.error();
    Result<TagWrite> step = value ? TagWrite::of(*target->tag, poller->port(), *value) : value.error();
    if (!step)
        return refuse(port, *target->tag, step.error());
    steps.push_back({target->port, std::move(*step)});
    return Admission::apply;
}

Admission LinkedWrites::refuse(const Port& port, const Tag& tag, const Error& why) const {
    if (gateway_.notify)
        gateway_.notify(
            fmt::format("port {}: a write to tag {} was refused: {}", port.name, quote(tag.name), why.message));
    return tag.read_only ? Admission::protected_words : Admission::bad_value;
}

Status LinkedWrites::send_next(const std::shared_ptr<Passing>& passing, Patience patience) {
    const Step& step = passing->steps[passing->done];
    return gateway_.poller(step.port)->pass_on(
        step.write, std::move(patience),
        [this, passing](const Outcome& outcome, const TagWrite& write, const Completion* sent) {
            passing->steps[passing->done].write = write;
            finish_step(passing, outcome, sent);
        });
}

void LinkedWrites::finish_step(const std::shared_ptr<Passing>& passing, const Outcome& outcome,
                               const Completion* sent) {
    const Step& step = passing->steps[passing->done];
    const Port& port = gateway_.config.ports[step.port];
    Deferred& deferred = *passing->deferred;
    if (gateway_.recorder != nullptr && !step.write.awaits_factor()) {
        const Request request = step.write.request();
        const Completion completion = sent != nullptr ? *sent : Completion{request, outcome};
        Transaction record = transaction_of(completion);
        record.port = port.name;
        const std::vector<Field> who = deferred.client.fields();
        record.extra = who;
        record_passed_write(*gateway_.recorder, record, request.pdu.bytes());
    }
    if (sent == nullptr && outcome.status == Status::illegal_value)
        refuse(port, step.write.tag(), Error{outcome.error});
    Status status = outcome.ok() ? Status::ok : exception_for(outcome);
    if (outcome.ok() && ++passing->done < passing->steps.size()) {
        // Once the first value is out, the rest follow even if the client leaves.
        status = send_next(passing, {served_.from_here().at});
        if (status == Status::ok)
            return;
    }
    // Exception 6 would tell the client that nothing has been written.
    if (status == Status::busy && passing->done > 0 && sent == nullptr)
        status = Status::gateway_target;
    if (status != Status::ok)
        return passing->server.refuse_later(deferred, status);
    passing->server.confirm_later(deferred);
    // That stored the client's words, and the device may hold them rounded.
    for (const Step& each : passing->steps)
        served_.show_latest(each.write.tag().name);
}

} // namespace mcm
