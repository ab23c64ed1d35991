#include "master/job_reporter.hpp"

namespace mcm {

namespace {

void record_transaction(const JobSpec& spec, const JobResult& result, PortState& state) {
    const Operation& operation = spec.operation;
    Transaction record{.port = state.port.name,
                       .link = spec.link,
                       .command = spec.command,
                       .unit = operation.unit,
                       .function = operation.function,
                       .count = operation.count,
                       .values = result.values,
                       .enron = operation.width == Width::enron || result.values.size() > operation.values(),
                       .status = result.outcome.status,
                       .error = result.outcome.error,
                       .override_values = result.override_values,
                       .planned = !spec.command && !spec.tags.empty(),
                       .line = spec.line};
    if (const auto table = table_of(operation.function))
        record.address = {*table, operation.address};
    if (spec.region)
        record.db = spec.region->first();
    Row extra;
    if (spec.bit) {
        // The rest of the register is unknown, so there is no word to report.
        extra.number("bit", *spec.bit);
        if (result.outcome.ok())
            extra.flag("value", result.values.front() != 0);
        record.values = {};
    }
    if (result.completion != nullptr) {
        record.elapsed = result.completion->elapsed;
        if (result.completion->noise > 0)
            extra.number("noise", result.completion->noise);
    }
    record.extra = extra.fields;
    state.recorder.record(record);
}

} // namespace

void JobReporter::report(const JobSpec& spec, const JobResult& result, PortState& state) {
    const bool changes_only = state.options.changes_only;
    state.any_failed |= !result.outcome.ok();
    if (!changes_only || last_status_ != result.outcome.status || !std::ranges::equal(last_values_, result.values))
        record_transaction(spec, result, state);
    last_status_ = result.outcome.status;
    if (changes_only)
        last_values_.assign(result.values.begin(), result.values.end());
    report_tags(spec, result, state);
}

void JobReporter::report_tags(const JobSpec& spec, const JobResult& result, PortState& state) {
    const bool first = last_tags_.empty();
    if (state.options.changes_only)
        last_tags_.resize(spec.tags.size());
    // A module takes four bytes a register unasked; the tags then lie twice as far apart.
    const std::size_t spread = result.wire.size() > spec.operation.values() ? 2 : 1;
    for (std::size_t index = 0; index < spec.tags.size(); ++index) {
        const Tag& tag = state.port.tags[spec.tags[index].tag];
        TagReading reading{.port = state.port.name,
                           .name = tag.name,
                           .unit = spec.operation.unit,
                           .address = tag.address,
                           .uom = tag.uom,
                           .status = result.outcome.status,
                           .error = result.outcome.error};
        Result<Value> decoded;
        if (result.outcome.ok())
            decoded =
                tag.codec.decode(result.wire.subspan(spec.tags[index].offset * spread, tag.codec.type.words()));
        if (decoded)
            reading.value = std::move(*decoded);
        else
            reading.error = decoded.error().message;

        if (state.options.changes_only) {
            std::pair latest(reading.status, reading.value);
            if (std::exchange(last_tags_[index], latest) == latest && !first)
                continue;
        }
        state.recorder.record(reading);
    }
}

} // namespace mcm
