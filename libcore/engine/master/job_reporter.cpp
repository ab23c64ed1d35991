#include "engine/master/job_reporter.hpp"

#include "config/plan/tag_reading.hpp"

#include <bit>
#include <cmath>

namespace mcm {

namespace {

bool has_moved(const Value& from, const Value& to, double deadband) {
    const auto before = as_number(from);
    const auto after = as_number(to);
    // The allowance is for binary noise: 230.3 is 0.2 from 230.1.
    return from != to && (!before || !after || std::abs(*after - *before) >= deadband * (1 - 1e-9));
}

/// A companion comes from the reply itself if that reaches it, and otherwise from the reads around it. If the
/// device refused one, `status` gets the exception.
Decoded decode_slot(const TagSlot& slot, const JobSpec& spec, const JobResult& result, const Port& port,
                    Status& status) {
    // If each register holds several words, the tags lie that much farther apart.
    const std::size_t spread = result.wire.size() / spec.operation.values();
    const auto find = [&](Address address) -> Result<Companion> {
        if (const auto offset = offset_in(spec.operation, address))
            return Companion{result.wire[*offset * spread], result.wire[*offset * spread]};
        status = result.companions->status_at(address);
        return result.companions->find(address);
    };
    return judge_reading(port.tags[slot.tag], result.wire.subspan(slot.offset * spread, slot.words(port)),
                         std::cref(find));
}

void record_transaction(const JobSpec& spec, const JobResult& result, std::optional<WallTime> time, bool is_news,
                        PortState& state) {
    const Operation& operation = spec.operation;
    Transaction record{.time = time,
                       .port = state.port.name,
                       .link = spec.link,
                       .command = spec.command,
                       .unit = operation.unit,
                       .function = operation.function,
                       .count = operation.count,
                       .values = result.values,
                       .enron = operation.width == Width::enron || result.values.size() == operation.values() * 2,
                       .status = result.outcome.status,
                       .error = result.outcome.error,
                       .override_values = result.override_values,
                       .planned = spec.is_planned(),
                       .line = spec.line,
                       .scan = result.scan};
    if (const auto table = table_of(operation.function))
        record.address = {*table, operation.address};
    if (spec.region)
        record.db = spec.region->first();
    Row extra;
    if (spec.mask != 0) {
        // The rest of the register is unknown, so there is no word to report.
        const bool one_bit = std::has_single_bit(spec.mask);
        extra.number(one_bit ? "bit" : "mask", one_bit ? std::countr_zero(spec.mask) : spec.mask);
        if (result.outcome.ok())
            extra.add("value",
                      one_bit ? Value(result.values.front() != 0) : Value(std::int64_t{result.values.front()}));
        record.values = {};
    }
    if (result.completion != nullptr) {
        record.elapsed = result.completion->elapsed;
        if (result.completion->noise > 0)
            extra.number("noise", result.completion->noise);
    }
    record.extra = extra.fields;
    emit(record, spec, is_news, state);
}

} // namespace

void JobReporter::report(const JobSpec& spec, const JobResult& result, PortState& state) {
    state.any_failed |= !result.outcome.ok() && !result.is_withdrawal;
    const PollOptions& options = state.options;
    // All values of one reply have one time.
    const auto time = options.wall_clock ? std::optional(options.wall_clock()) : std::nullopt;
    bool repeat = !options.changes_only || !last_status_;
    if (options.changes_only && options.longest_silence &&
        (repeat || options.clock() >= last_repeat_ + *options.longest_silence)) {
        last_repeat_ = options.clock();
        repeat = true;
    }
    // The registers of a tag with a deadband would tell of each small change all the same.
    const bool damped =
        options.changes_only && !spec.command && std::ranges::any_of(spec.tags, [&state](const TagSlot& slot) {
            return state.port.tags[slot.tag].deadband > 0;
        });
    record_transaction(spec, result, time,
                       repeat || last_status_ != result.outcome.status ||
                           (!damped && !std::ranges::equal(last_values_, result.values)),
                       state);
    last_status_ = result.outcome.status;
    if (options.changes_only)
        last_values_.assign(result.values.begin(), result.values.end());
    report_tags(spec, result, time, state, repeat);
}

void JobReporter::forget(const JobSpec& spec, std::size_t tag) {
    for (std::size_t index = 0; index < last_tags_.size(); ++index)
        if (spec.tags[index].tag == tag)
            last_tags_[index] = {Status::cancelled, {}};
}

void JobReporter::report_tags(const JobSpec& spec, const JobResult& result, std::optional<WallTime> time,
                              PortState& state, bool repeat) {
    if (state.options.changes_only)
        last_tags_.resize(spec.tags.size());
    for (std::size_t index = 0; index < spec.tags.size(); ++index) {
        const Tag& tag = state.port.tags[spec.tags[index].tag];
        Status status = result.outcome.status;
        Decoded decoded =
            result.outcome.ok() ? decode_slot(spec.tags[index], spec, result, state.port, status) : Decoded();
        state.any_failed |= status != result.outcome.status;
        if (decoded.factor && tag.has_limits())
            state.factors[&tag] = *decoded.factor;
        TagReading reading =
            reading_of(tag, state.port, status,
                       decoded.value ? result.outcome.error : decoded.value.error().message, decoded.value);
        reading.time = time;
        reading.scan = result.scan;
        reading.exact = std::move(decoded.exact);
        bool is_news = repeat;
        if (state.options.changes_only) {
            auto& [last_status, value] = last_tags_[index];
            is_news |= last_status != status || has_moved(value, reading.value, tag.deadband);
            if (is_news)
                last_tags_[index] = {reading.status, reading.value};
        }
        emit(reading, spec, is_news, state);
    }
}

} // namespace mcm
