#include "engine/survey/restore.hpp"

#include "base/text.hpp"
#include "config/plan/tag_reading.hpp"

namespace mcm {
namespace {

/// The port without its tags, reading nothing but what it is asked for. A command may cover tags, since some
/// devices take only whole blocks.
Port reading_port(Port port) {
    port.tags.clear();
    port.master.max_gap = {};
    for (RemoteDevice& device : port.devices)
        device.in_effect.max_gap.reset();
    for (Command& command : port.commands)
        command.interval = 1s;
    return port;
}

bool has_same_bits(const Tag& tag, Words left, Words right) {
    if (const std::uint16_t mask = tag.codec.wire_mask(); mask != 0)
        return ((left.front() ^ right.front()) & mask) == 0;
    return std::ranges::equal(left, right);
}

} // namespace

Outcome send_write(const AskAt& ask, const Port& port, TagWrite& write) {
    if (write.awaits_factor())
        if (Outcome outcome = write.take_factor(ask(port, write.tag(), write.request()).completion());
            !outcome.ok())
            return outcome;
    return ask(port, write.tag(), write.request()).outcome;
}

std::string Restore::Item::failure() const {
    if (reading.ok() && !differs)
        return "";
    if (!writing.ok())
        return writing.error;
    if (!reading.ok())
        return "it could not be read back: " + reading.error;
    return fmt::format("{} {}", differed ? "the device took the write, but holds" : "another write changed it to",
                       is_null(holds) ? "no value" : printable(format_value(holds)));
}

Restore::Restore(const Backup& backup, const Profile& profile, AskAt ask)
    : profile_(profile), ask_(std::move(ask)) {
    std::map<const Port*, Reader*> reader_of;
    std::vector<std::pair<const Port*, std::size_t>> places;
    for (const SavedValue& saved : backup.values) {
        Reader*& reader = reader_of[saved.port];
        if (reader == nullptr)
            reader = &readers_.emplace_back(Reader{reading_port(*saved.port)});
        reader->items.push_back(places.size());
        places.emplace_back(&reader->port, reader->port.tags.size());
        reader->port.tags.emplace_back(saved.tag).interval = 1s;
    }
    // Only now do the tags stay where they are.
    for (const SavedValue& saved : backup.values) {
        const auto& [port, tag] = places[items_.size()];
        items_.push_back({&saved, port, require(TagWrite::of(port->tags[tag], *port, saved.value))});
    }
}

Answer Restore::ask(const Port& port, const Tag& tag, const Request& request) {
    const std::pair device{format_endpoint(port.link_of(tag)), request.unit};
    if (const auto silence = silent_.find(device); silence != silent_.end())
        return {request, {silence->second.status, "not sent, after " + silence->second.error}};
    Answer answer = ask_(port, tag, request);
    if (!answer.outcome.unit_answered())
        silent_.emplace(device, answer.outcome);
    return answer;
}

void Restore::read_all() {
    silent_.clear();
    for (const auto& [port, items] : readers_) {
        for (const PlannedRequest& read : plan_port(port, profile_).requests) {
            if (read.tags.empty())
                continue;
            const Operation& operation = read.operation;
            Answer answer = ask(port, port.tags[read.tags.front().tag],
                                {0, operation.unit, encode_request(operation), operation.width});
            if (answer.outcome.ok() && answer.values.size() != operation.values())
                answer.outcome = {Status::illegal_value, "its registers are wider than the ones that were saved"};
            for (const TagSlot& slot : read.tags) {
                Item& item = items_[items[slot.tag]];
                item.reading = answer.outcome;
                if (item.reading.ok())
                    judge(item, Words(answer.values).subspan(slot.offset, slot.words(port)));
            }
        }
    }
}

void Restore::judge(Item& item, Words words) {
    const Tag& tag = item.write.tag();
    item.write.forget_factor();
    std::uint16_t factor = 0;
    if (item.write.awaits_factor()) {
        const Answer answer = ask(*item.port, tag, item.write.request());
        if (!answer.outcome.ok() || answer.values.empty()) {
            item.reading = {answer.outcome.status, "its scale factor was not read: " + answer.outcome.error};
            return;
        }
        factor = answer.values.front();
        // A value that does not fit under this factor merely differs. An earlier write may yet change the factor.
        item.write.take_factor(answer.completion());
    }
    const Result<Value> held = decode_tag(tag, words, factor);
    item.holds = held ? *held : Value();
    // Two strings can be the same though they are padded differently.
    const bool reads_the_same = held && *held == item.saved->value && is_null(exact_form(tag, words));
    item.differs =
        !reads_the_same && (item.write.awaits_factor() || !has_same_bits(tag, words, item.write.words()));
}

bool Restore::compare() {
    read_all();
    for (Item& item : items_) {
        item.was = item.holds;
        item.differed = item.reading.ok() && item.differs;
    }
    return std::ranges::all_of(items_, [](const Item& item) { return item.reading.ok(); });
}

/// Bare registers that differ side by side go in one request, since they may be the halves of one value.
std::size_t Restore::length_of_run(std::size_t first) const {
    const Tag& start = items_[first].write.tag();
    const Port& port = *items_[first].port;
    const std::size_t most =
        std::min(Operation{.function = write_function(Table::holding, true)}.max_count(), port.max_count_of(start));
    const auto continues = [&](std::size_t length) {
        const Item& next = items_[first + length];
        const Tag& tag = next.write.tag();
        return next.differed && next.saved->is_bare_register && tag.unit == start.unit &&
               tag.address.offset == start.address.offset + length;
    };
    std::size_t length = 1;
    while (items_[first].saved->is_bare_register && length < most && first + length < items_.size() &&
           continues(length))
        ++length;
    return length;
}

Outcome Restore::send_run(std::span<Item> run) {
    Item& first = run.front();
    if (run.size() == 1) {
        first.write.forget_factor();
        return send_write(std::bind_front(&Restore::ask, this), *first.port, first.write);
    }
    WordBuffer words;
    for (const Item& item : run)
        words.push_back(item.write.words().front());
    Operation operation = first.write.spec().operation;
    operation.function = write_function(Table::holding, true);
    operation.count = static_cast<std::uint16_t>(words.size());
    return ask(*first.port, first.write.tag(), {0, operation.unit, encode_request(operation, words)}).outcome;
}

void Restore::write_run(std::span<Item> run) {
    const Outcome outcome = send_run(run);
    for (Item& item : run) {
        item.is_written = true;
        item.writing = outcome;
    }
}

/// A new factor changes what the device makes of its values, so those are written again even if they were right.
void Restore::write_factors() {
    std::multimap<std::tuple<std::string, Unit, Address>, Item*> dependants;
    const auto place = [](const Item& item, Address address) {
        return std::tuple(format_endpoint(item.port->link_of(item.write.tag())),
                          item.port->unit_of(item.write.tag()), address);
    };
    for (Item& item : items_)
        if (const std::optional<Address> factor = item.write.tag().scale_factor)
            dependants.emplace(place(item, *factor), &item);
    for (Item& item : items_) {
        const auto [first, end] = dependants.equal_range(place(item, item.write.tag().address));
        if (!item.differed || first == end)
            continue;
        write_run({&item, 1});
        for (auto dependant = first; dependant != end; ++dependant)
            dependant->second->differed = true;
    }
}

void Restore::write_differences() {
    if (std::ranges::none_of(items_, &Item::differed))
        return;
    write_factors();
    for (std::size_t first = 0; first < items_.size(); ++first)
        if (items_[first].differed && !items_[first].is_written)
            write_run(std::span(items_).subspan(first, length_of_run(first)));
    read_all();
}

} // namespace mcm
