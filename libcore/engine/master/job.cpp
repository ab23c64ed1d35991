#include "engine/master/job.hpp"

namespace mcm {

Job::Job(JobSpec spec, PortState& state) : spec_(std::move(spec)), state_(state) {
    const bool write = is_write(spec_.operation.function);
    if (write && spec_.region)
        source_ = std::make_unique<WriteSource>(state.database, *spec_.region,
                                                state.profile.habits.writes_unfed_words &&
                                                    !state.options.waits_for_values);
    else if (write)
        source_ = std::make_unique<WriteSource>(spec_.operation.values());
    else if (spec_.region)
        target_ = std::make_unique<ReadTarget>(state.database, *spec_.region);
    factors_.plan(spec_, state_.port);
}

void Job::set_value(const Tag& tag, const Value& value) {
    if (!tag.scale_factor)
        return source_->feed(0, *words_to_write(tag, value));
    scaled_ = value;
    is_outdated_ = factors_.is_midway();
    // Until the factor is known, the source stands for a value that is still to be sent.
    if (!is_outdated_)
        source_->feed(0, WordBuffer(spec_.operation.values()));
}

void Job::yield_to(const Job& write) {
    // Where the device's address 0 would lie in the database.
    const auto origin = [](const JobSpec& spec) {
        return spec.region.value().first() - spec.operation.address * spec.operation.words_per_count();
    };
    const Operation& other = write.spec_.operation;
    const bool sends_unasked = write.spec_.enable == Enable::on_change || write.spec_.enable == Enable::continuous;
    if (sends_unasked && other.unit == spec_.operation.unit &&
        table_of(other.function) == table_of(spec_.operation.function) && origin(write.spec_) == origin(spec_))
        target_->spare(write.source());
}

Request Job::make_request(WordBuffer& sent) const {
    if (const auto factor = factors_.due())
        return factor_request(spec_.operation.unit, *factor);
    if (!writes()) {
        Request read = current().request();
        read.needs_reply = true;
        return read;
    }
    source_->read(sent);
    return spec_.request(sent);
}

void Job::finish(const Completion& completion, Words sent) {
    if (factors_.due())
        return finish_factor(completion);
    if (split(completion.outcome))
        return factors_.plan(current(), state_.port);
    if (!completion.outcome.ok()) {
        // A write that got no reply may have been carried out, so what the device holds is unknown.
        if (writes())
            source_->forget_acknowledged();
        return fail(completion.outcome, &completion);
    }
    if (writes()) {
        if (!is_outdated_)
            source_->note_acknowledged(sent);
        return report({completion.outcome, &completion, sent});
    }
    reply_values(completion.request.pdu.bytes(), completion.reply, state_.wire);
    has_succeeded_ = true;
    if (factors_.follow_up())
        held_ = state_.wire;
    else
        report_read(completion);
}

void Job::finish_factor(const Completion& completion) {
    if (!completion.outcome.unit_answered() || (writes() && !completion.outcome.ok()))
        return fail(completion.outcome, &completion);
    factors_.take(completion);
    if (factors_.is_over()) {
        state_.wire = held_;
        report_read({completion.request, {}, {}, completion.elapsed});
    } else if (const Tag* tag = spec_.scaled_tag) {
        const Result<WordBuffer> words =
            words_to_write(*tag, scaled_, *factors_.word_at(tag->scale_factor.value()));
        if (!words)
            return fail({Status::illegal_value, "not sent: " + words.error().message});
        source_->feed(0, *words);
        is_outdated_ = false;
    }
}

void Job::report_read(const Completion& completion) {
    state_.values = state_.wire;
    if (!spec_.operation.on_bits())
        apply_swap(spec_.swap, state_.values);
    if (state_.values.size() > spec_.room)
        return fail(
            {Status::bad_db, fmt::format("the reply has {} words, and another command's db is {} on; move that",
                                         state_.values.size(), spec_.room)},
            &completion);
    if (const Outcome stored = target_ ? target_->store(state_.values) : Outcome{}; !stored.ok())
        return fail(stored, &completion);
    report({completion.outcome, &completion, state_.values, state_.wire, &factors_});
}

bool Job::split(const Outcome& refusal) {
    // Devices refuse an unused address with exception 2, and too long a read with 2 or 3. Some say nothing.
    const bool refused = refusal.status == Status::illegal_address || refusal.status == Status::illegal_value;
    const bool silent =
        refusal.status == Status::no_reply && spec_.guesses && (split_ ? split_->is_untried() : !has_succeeded_);
    if (!spec_.is_planned() || !(refused || (silent && has_gap(current(), state_.port))))
        return false;
    const bool was_joined = split_ && split_->current().seam;
    if (!split_)
        split_ = std::make_unique<SplitRead>(spec_, state_.port);
    // The unit may just be dead, so after a silence the halves wait for the next scan.
    return split_->split_current() && (refused || was_joined);
}

void Job::fail(const Outcome& outcome, const Completion* completion) {
    const WordBuffer overridden = target_ ? target_->store_override(spec_.on_error) : WordBuffer();
    report({.outcome = outcome, .completion = completion, .override_values = overridden});
    // If the unit did not answer one part, the rest need not wait for it too.
    while (is_midway() && !outcome.unit_answered())
        report({outcome});
}

void Job::cancel(std::string why) {
    spec_.on_done = {};
    if (writes() && state_.options.notify)
        state_.options.notify(fmt::format("port {}: {}: {}", state_.port.name, describe(), why));
    fail({Status::cancelled, std::move(why)});
}

void Job::withdraw(const Outcome& why, bool recorded) {
    const JobResult result{.outcome = why, .unrecorded = !recorded};
    if (!split_ && !writes() && last_status() != why.status)
        reporter_.report(spec_, result, state_);
    for (bool more = split_ != nullptr; more; more = split_->advance())
        split_->current().reporter.report(split_->current().spec, result, state_);
}

void Job::report(const JobResult& result) {
    state_.any_failed |= !result.outcome.ok();
    if (split_) {
        split_->current().reporter.report(split_->current().spec, result, state_);
        split_->advance();
        return factors_.plan(current(), state_.port);
    }
    reporter_.report(spec_, result, state_);
    const Result<std::uint16_t> factor = spec_.scaled_tag != nullptr
                                             ? factors_.word_at(spec_.scaled_tag->scale_factor.value())
                                             : Result<std::uint16_t>();
    factors_.plan(spec_, state_.port);
    if (spec_.on_done)
        spec_.on_done(result.outcome.status);
    if (spec_.on_outcome)
        spec_.on_outcome(result.outcome, result.values, factor);
}

std::string Job::describe() const {
    const Operation& operation = spec_.operation;
    return fmt::format("{} (unit {}, {})",
                       spec_.command ? fmt::format("command {}", *spec_.command)
                       : writes()    ? "the write"
                       : split_      ? "part of the read"
                                     : "the read",
                       number(operation.unit),
                       format_address({table_of(operation.function).value_or(Table::holding), operation.address}));
}

} // namespace mcm
