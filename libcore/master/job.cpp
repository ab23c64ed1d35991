#include "master/job.hpp"

namespace mcm {

Job::Job(JobSpec spec, PortState& state) : spec_(std::move(spec)), state_(state) {
    const bool write = is_write(spec_.operation.function);
    if (write && spec_.region)
        source_ =
            std::make_unique<WriteSource>(state.database, *spec_.region, state.profile.habits.writes_unfed_words);
    else if (write)
        source_ = std::make_unique<WriteSource>(spec_.operation.values());
    else if (spec_.region)
        target_ = std::make_unique<ReadTarget>(state.database, *spec_.region);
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
    if (!writes())
        return (split_ ? split_->current().spec : spec_).request();
    source_->read(sent);
    return spec_.request(sent);
}

void Job::finish(const Completion& completion, Words sent) {
    if (split(completion.outcome))
        return;
    if (!completion.outcome.ok()) {
        // A write that got no reply may have been carried out, so what the device holds is unknown.
        if (writes())
            source_->forget_acknowledged();
        return fail(completion.outcome, &completion);
    }
    if (writes()) {
        source_->note_acknowledged(sent);
        return report({completion.outcome, &completion, sent});
    }
    reply_values(completion.request.pdu.bytes(), completion.reply, state_.wire);
    state_.values = state_.wire;
    if (!spec_.operation.on_bits())
        apply_swap(spec_.swap, state_.values);
    if (const Outcome stored = target_ ? target_->store(state_.values) : Outcome{}; !stored.ok())
        return fail(stored, &completion);
    report({completion.outcome, &completion, state_.values, state_.wire});
}

bool Job::split(const Outcome& refusal) {
    // Devices refuse an unused address with exception 2, and too long a read with 2 or 3.
    if (spec_.command || spec_.tags.size() < 2 ||
        (refusal.status != Status::illegal_address && refusal.status != Status::illegal_value))
        return false;
    if (!split_)
        split_ = std::make_unique<SplitRead>(spec_, state_.port);
    return split_->split_current();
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
    if (!split_ && !writes() && last_status() == Status::ok)
        reporter_.report(spec_, result, state_);
    for (bool more = split_ != nullptr; more; more = split_->advance())
        split_->current().reporter.report(split_->current().spec, result, state_);
}

void Job::report(const JobResult& result) {
    state_.any_failed |= !result.outcome.ok();
    if (split_) {
        split_->current().reporter.report(split_->current().spec, result, state_);
        split_->advance();
        return;
    }
    reporter_.report(spec_, result, state_);
    if (spec_.on_done)
        spec_.on_done(result.outcome.status);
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
