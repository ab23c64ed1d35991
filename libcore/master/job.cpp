#include "master/job.hpp"

#include <bit>

namespace mcm {

Job::Job(Spec spec, PortState& state) : spec_(std::move(spec)), state_(state) {
    if (writes() && !spec_.region)
        own_ = std::make_unique<Database>(spec_.operation.values());
}

void Job::feed(std::size_t offset, Words values) {
    (own_ ? *own_ : state_.database).write(source_region().part(offset, values.size()), values);
}

std::optional<std::uint16_t> Job::source_value(std::size_t offset) const {
    const Region one = source_region().part(offset, 1);
    if (!state_.profile.habits.writes_unfed_words && !source().is_known(one))
        return std::nullopt;
    WordBuffer value;
    source().read(one, value);
    return value.front();
}

bool Job::has_source() const {
    return !writes() || (state_.profile.habits.writes_unfed_words && !own_) || source().is_known(source_region());
}

bool Job::is_changed() const {
    WordBuffer current;
    source().read(source_region(), current);
    return confirmed_ != current;
}

void Job::inherit(const Job& old) {
    if (own_ && old.own_)
        own_->inherit(*old.own_);
}

void Job::yield_to(const Job& write) {
    // Where the device's address 0 would lie in the database.
    const auto origin = [](const Job& job) {
        return job.source_region().first() - job.spec_.operation.address * job.spec_.operation.words_per_count();
    };
    const Operation& other = write.spec_.operation;
    const bool sends_unasked = write.spec_.enable == Enable::on_change || write.spec_.enable == Enable::continuous;
    if (sends_unasked && other.unit == spec_.operation.unit &&
        table_of(other.function) == table_of(spec_.operation.function) && origin(write) == origin(*this) &&
        std::ranges::find(writers_, &write) == writers_.end())
        writers_.push_back(&write);
}

bool Job::has_yet_to_send(const Region& one, std::uint16_t value) const {
    return source_region().contains(one) && source().is_known(one) &&
           (!confirmed_ || (*confirmed_)[one.first() - source_region().first()] != value);
}

void Job::land(const Region& region, Words values) {
    if (writers_.empty())
        return state_.database.write(region, values);
    WordBuffer merged;
    state_.database.read(region, merged);
    landed_.resize(merged.size());
    for (std::size_t index = 0; index < merged.size(); ++index) {
        const auto waits = [&](const Job* write) {
            return write->has_yet_to_send(region.part(index, 1), merged[index]);
        };
        if (landed_[index] != merged[index] && std::ranges::any_of(writers_, waits))
            landed_[index].reset();
        else
            landed_[index] = merged[index] = values[index];
    }
    state_.database.write(region, merged);
}

Request Job::make_request(WordBuffer& sent) const {
    const Operation& operation = spec_.operation;
    if (!writes())
        return {0, operation.unit, encode_request(operation), operation.width};
    source().read(source_region(), sent);
    if (spec_.bit)
        return {0, operation.unit, encode_bit_write(operation.address, *spec_.bit, sent.front() != 0)};
    state_.wire = sent;
    if (!operation.on_bits())
        apply_swap(spec_.swap, state_.wire);
    return {0, operation.unit, encode_request(operation, state_.wire), operation.width};
}

void Job::finish(const Completion& completion, Words sent) {
    if (!completion.outcome.ok()) {
        // A write that got no reply may have been carried out, so what the device holds is anyone's guess.
        forget_sent();
        return report(completion.outcome, &completion);
    }
    if (!writes())
        return report(store(completion.request.pdu.bytes(), completion.reply), &completion);
    confirmed_.emplace(sent.begin(), sent.end());
    state_.values = *confirmed_;
    report({}, &completion);
}

void Job::fail(const Outcome& outcome) {
    report(outcome, nullptr);
}

Outcome Job::store(Bytes request, Bytes reply) {
    reply_values(request, reply, state_.wire);
    state_.values = state_.wire;
    if (!spec_.operation.on_bits())
        apply_swap(spec_.swap, state_.values);
    if (!spec_.region)
        return {};
    const Region region = spec_.region->part(0, state_.values.size());
    if (!state_.database.holds(region))
        return {Status::bad_db,
                fmt::format("the reply has four bytes a register, and {} are not all in the database",
                            mcm::describe(region))};
    land(region, state_.values);
    return {};
}

Words Job::apply_override() {
    const auto number = as_number(spec_.on_error);
    if (!number || !spec_.region)
        return {};
    WordBuffer& values = state_.wire;
    values.assign(spec_.region->count(), 0);
    if (std::holds_alternative<double>(spec_.on_error)) {
        const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(*number));
        for (std::size_t index = 0; index < values.size(); ++index)
            values[index] = static_cast<std::uint16_t>(index % 2 == 0 ? bits : bits >> 16U);
    } else {
        const auto word = static_cast<std::uint16_t>(static_cast<int>(*number));
        std::ranges::fill(values, spec_.region->bits() ? std::min<std::uint16_t>(word, 1) : word);
    }
    land(*spec_.region, values);
    return values;
}

void Job::report(const Outcome& outcome, const Completion* completion) {
    const Operation& operation = spec_.operation;
    if (!outcome.ok())
        state_.values.clear();
    state_.any_failed |= !outcome.ok();
    const Words overridden = outcome.ok() ? Words() : apply_override();

    const bool news =
        !state_.options.changes_only || last_status_ != outcome.status || last_values_ != state_.values;
    last_status_ = outcome.status;
    if (state_.options.changes_only)
        last_values_ = state_.values;
    if (news) {
        Transaction record{.port = state_.port.name,
                           .link = spec_.link,
                           .command = spec_.command,
                           .unit = operation.unit,
                           .function = operation.function,
                           .count = operation.count,
                           .values = state_.values,
                           .status = outcome.status,
                           .error = outcome.error,
                           .override_values = overridden,
                           .planned = !spec_.command && !spec_.tags.empty(),
                           .line = spec_.line};
        if (const auto table = table_of(operation.function))
            record.address = {*table, operation.address};
        if (spec_.region)
            record.db = spec_.region->first();
        record.enron = operation.width == Width::enron || state_.values.size() > operation.values();
        Row extra;
        if (spec_.bit) {
            // The rest of the register is unknown, so there is no word to report.
            extra.number("bit", *spec_.bit);
            if (outcome.ok())
                extra.flag("value", state_.values.front() != 0);
            record.values = {};
        }
        if (completion != nullptr)
            record.elapsed = completion->elapsed;
        if (completion != nullptr && completion->noise > 0)
            extra.number("noise", completion->noise);
        record.extra = extra.fields;
        state_.recorder.record(record);
    }
    report_tags(outcome);
    if (spec_.on_done)
        spec_.on_done(outcome.status, writes() ? Words() : Words(state_.values));
}

void Job::report_tags(const Outcome& outcome) {
    const bool first = last_tags_.empty();
    if (state_.options.changes_only)
        last_tags_.resize(spec_.tags.size());
    // A module takes four bytes a register unasked; the tags then lie twice as far apart.
    const std::size_t spread = outcome.ok() && state_.wire.size() > spec_.operation.values() ? 2 : 1;
    for (std::size_t index = 0; index < spec_.tags.size(); ++index) {
        const Tag& tag = state_.port.tags[spec_.tags[index].tag];
        TagReading reading{.port = state_.port.name,
                           .name = tag.name,
                           .unit = spec_.operation.unit,
                           .address = tag.address,
                           .uom = tag.uom,
                           .status = outcome.status,
                           .error = outcome.error};
        Result<Value> decoded;
        if (outcome.ok())
            decoded = tag.codec.decode(
                Words(state_.wire).subspan(spec_.tags[index].offset * spread, tag.codec.type.words()));
        if (decoded)
            reading.value = std::move(*decoded);
        else
            reading.error = decoded.error().message;

        if (state_.options.changes_only) {
            std::pair latest(reading.status, reading.value);
            if (std::exchange(last_tags_[index], latest) == latest && !first)
                continue;
        }
        state_.recorder.record(reading);
    }
}

std::string Job::describe() const {
    const Operation& operation = spec_.operation;
    return fmt::format("{} (unit {}, {})", spec_.command ? fmt::format("command {}", *spec_.command) : "the write",
                       number(operation.unit),
                       format_address({table_of(operation.function).value_or(Table::holding), operation.address}));
}

} // namespace mcm
