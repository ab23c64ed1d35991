#include "engine/master/read_job.hpp"

#include "config/plan/tag_reading.hpp"

namespace mcm {

ReadJob::ReadJob(JobSpec spec, PortState& state) : Job(std::move(spec), state) {
    if (const auto& region = this->spec().region)
        target_ = std::make_unique<ReadTarget>(state.database, *region);
    companions_.plan(this->spec(), state.port);
}

void ReadJob::yield_to(const WriteJob& write) {
    // Where the device's address 0 would lie in the database.
    const auto origin = [](const JobSpec& each) {
        return each.region.value().first() - each.operation.address * each.operation.words_per_count();
    };
    const Operation& other = write.spec().operation;
    const bool sends_unasked =
        write.spec().enable == Enable::on_change || write.spec().enable == Enable::continuous;
    if (sends_unasked && other.unit == spec().operation.unit &&
        table_of(other.function) == table_of(spec().operation.function) && origin(write.spec()) == origin(spec()))
        target_->spare(write.source());
}

Request ReadJob::make_request(WordBuffer& /*sent*/) const {
    if (const auto factor = companions_.due())
        return factor_request(unit(), *factor);
    Request read = current().request();
    read.needs_reply = true;
    return read;
}

void ReadJob::finish(const Completion& completion, Words /*sent*/) {
    if (companions_.due())
        return finish_companion(completion);
    if (split(completion.outcome))
        return companions_.plan(current(), state().port);
    if (!completion.outcome.ok())
        return fail(completion.outcome, &completion);
    reply_values(completion.request.pdu.bytes(), completion.reply, state().wire);
    has_succeeded_ = true;
    if (companions_.follow_up())
        held_ = state().wire;
    else
        report_read(completion);
}

void ReadJob::finish_companion(const Completion& completion) {
    if (!completion.outcome.unit_answered())
        return fail(completion.outcome, &completion);
    companions_.take(completion);
    if (!companions_.is_over())
        return;
    state().wire = held_;
    report_read({completion.request, {}, {}, completion.elapsed});
}

void ReadJob::report_read(const Completion& completion) {
    state().values = state().wire;
    if (!spec().operation.on_bits())
        apply_swap(spec().swap, state().values);
    if (state().values.size() > spec().room)
        return fail(
            {Status::bad_db, fmt::format("the reply has {} words, and another command's db is {} on; move that",
                                         state().values.size(), spec().room)},
            &completion);
    if (const Outcome stored = target_ ? target_->store(state().values) : Outcome{}; !stored.ok())
        return fail(stored, &completion);
    report({completion.outcome, &completion, state().values, state().wire, &companions_});
}

bool ReadJob::split(const Outcome& refusal) {
    // Devices refuse an unused address with exception 2, and too long a read with 2 or 3. Some say nothing.
    const bool refused = refusal.status == Status::illegal_address || refusal.status == Status::illegal_value;
    const bool silent =
        refusal.status == Status::no_reply && spec().guesses && (split_ ? split_->is_untried() : !has_succeeded_);
    if (!spec().is_planned() || !(refused || (silent && has_gap(current(), state().port))))
        return false;
    const bool was_joined = split_ && split_->current().seam;
    if (!split_)
        split_ = std::make_unique<SplitRead>(spec(), state().port);
    // The unit may just be dead, so after a silence the halves wait for the next scan.
    return split_->split_current() && (refused || was_joined);
}

void ReadJob::fail(const Outcome& outcome, const Completion* completion) {
    const WordBuffer overridden = target_ ? target_->store_override(spec().on_error) : WordBuffer();
    report({.outcome = outcome, .completion = completion, .override_values = overridden});
    // If the unit did not answer one part, the rest need not wait for it too.
    while (is_midway() && !outcome.unit_answered())
        report({outcome});
}

void ReadJob::withdraw(const Outcome& why) {
    const JobResult result{.outcome = why, .is_withdrawal = true};
    if (!split_ && reporter_.last_status() != why.status)
        reporter_.report(spec(), result, state());
    for (bool more = split_ != nullptr; more; more = split_->advance())
        split_->current().reporter.report(split_->current().spec, result, state());
}

void ReadJob::report(JobResult result) {
    result.scan = scan();
    if (split_) {
        split_->current().reporter.report(split_->current().spec, result, state());
        split_->advance();
    } else {
        reporter_.report(spec(), result, state());
    }
    companions_.plan(current(), state().port);
    end(split_ ? split_->status() : result.outcome.status);
}

bool ReadJob::follow(const WriteEffect& write, const TagWrite* tag_write) {
    // A failed read has no value to put in doubt.
    if (write.values.empty() && !split_ && last_status() != Status::ok)
        return false;
    const PollOptions& options = state().options;
    bool needs_read = follow_registers(write);
    for (const TagSlot& slot : spec().tags) {
        const Tag& tag = state().port.tags[slot.tag];
        std::optional<Result<Value>> value = value_after(write, tag, state().port);
        if (!value)
            continue;
        const bool is_the_tag = tag_write != nullptr && &tag_write->tag() == &tag && !write.values.empty();
        if (is_the_tag && tag.scale_factor && !tag.valid_if && !tag.valid)
            value = tag_write->held_exactly();
        needs_read |= !*value;
        TagReading reading = reading_of(tag, state().port, Status::ok, {}, *value);
        if (const Words words = write.words_at(footprint_of(tag, state().port), 1);
            *value && !tag.scale_factor && !words.empty()) {
            reading.exact = exact_form(tag, words);
            reading.value = *decode_tag(tag, words, {});
        }

        const bool is_news = options.withdraws_values && !options.scans;
        emit(reading, spec(), is_news, state());
        if (!is_news)
            continue;
        reporter_.forget(spec(), slot.tag);
        for (SplitRead::Part& part : split_ ? split_->parts() : std::span<SplitRead::Part>())
            part.reporter.forget(part.spec, slot.tag);
    }
    return needs_read;
}

/// A gateway shows copies of the registers that are read without a `db`.
bool ReadJob::follow_registers(const WriteEffect& write) {
    const Footprint own = spec().footprint();
    if (spec().region || !write.footprint.overlaps(own))
        return false;
    reporter_.forget_values();
    const Access written = write.footprint.range;
    const std::uint16_t first = std::max(own.range.address, written.address);
    const auto count = static_cast<std::uint16_t>(
        std::min(own.range.address + own.range.count, written.address + written.count) - first);
    const Words words =
        write.words_at(Footprint::of({own.table, first}, count), spec().operation.words_per_count());
    Transaction shown{.port = state().port.name,
                      .unit = unit(),
                      .function = spec().operation.function,
                      .address = Address{own.table, first},
                      .count = count,
                      .values = words,
                      .enron = spec().operation.width == Width::enron,
                      .status = words.empty() ? Status::cancelled : Status::ok};
    emit(shown, spec(), false, state());
    return words.empty();
}

} // namespace mcm
