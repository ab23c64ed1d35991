#include "engine/master/write_job.hpp"

namespace mcm {

namespace {

WriteSource source_for(const JobSpec& spec, PortState& state) {
    if (!spec.region)
        return WriteSource(spec.operation.values());
    return {state.database, *spec.region,
            state.profile.habits.writes_unfed_words && !state.options.waits_for_values};
}

JobSpec on_line(JobSpec spec, std::optional<std::size_t> line) {
    spec.line = line;
    return spec;
}

} // namespace

WriteJob::WriteJob(JobSpec spec, PortState& state)
    : Job(std::move(spec), state), source_(source_for(this->spec(), state)) {}

std::size_t WriteJob::source_offset(std::size_t wire_offset) const {
    const Operation& operation = spec().operation;
    const std::size_t partner = wire_offset ^ 1U;
    return swaps_words(spec().swap) && !operation.on_bits() && partner < operation.values() ? partner : wire_offset;
}

std::uint16_t WriteJob::swapped(std::uint16_t word) const {
    if (!spec().operation.on_bits())
        apply_swap(spec().swap, {&word, 1});
    return word;
}

void WriteJob::feed_wire(std::size_t offset, Words words, Instant now) {
    for (std::size_t index = 0; index < words.size(); ++index)
        source_.feed(source_offset(offset + index), WordBuffer{swapped(words[index])}, now);
}

std::optional<std::uint16_t> WriteJob::wire_word(std::size_t offset) const {
    const auto word = source_.value_at(source_offset(offset));
    return word ? std::optional(swapped(*word)) : std::nullopt;
}

void WriteJob::adopt(const WriteEffect& write, Instant arrived) {
    const Footprint own = spec().footprint();
    const std::size_t width = spec().operation.words_per_count();
    const unsigned mask = write.footprint.mask;
    const bool repeats = spec().enable == Enable::continuous;
    for (std::size_t index = 0; index < own.range.count; ++index) {
        const auto address = static_cast<std::uint16_t>(own.range.address + index);
        const Words words = write.words_at(Footprint::of({own.table, address}, 1, write.footprint.mask), width);
        for (std::size_t part = 0; part < words.size(); ++part) {
            const std::size_t offset = index * width + part;
            const auto old = wire_word(offset);
            if (old || (repeats && mask == 0xFFFFU))
                source_.adopt(source_offset(offset), swapped(words[part]), swapped(write.footprint.mask), arrived);
        }
    }
}

std::optional<Outcome> WriteJob::obstacle() const {
    if (source_.is_complete())
        return std::nullopt;
    const auto& region = spec().region;
    return Outcome{Status::source_unknown,
                   fmt::format("not sent: its source, {}, was never fed or read",
                               region ? "database " + mcm::describe(*region) : "which has no db")};
}

Request WriteJob::make_request(WordBuffer& sent) const {
    source_.read(sent);
    return spec().request(sent);
}

void WriteJob::finish(const Completion& completion, Words sent) {
    if (!completion.outcome.ok()) {
        // A write that got no reply may have been carried out, so what the device holds is unknown.
        source_.forget_acknowledged();
        return fail(completion.outcome, &completion);
    }
    source_.note_acknowledged(sent);
    report({completion.outcome, &completion, sent});
}

void WriteJob::report(const JobResult& result) {
    reporter_.report(spec(), result, state());
    end(result.outcome.status);
}

TagJob::TagJob(TagWrite write, PortState& state, std::shared_ptr<JobReporter> reporter, OnDone on_done,
               std::optional<std::size_t> line)
    : Job(on_line(write.spec(), line), state), write_(std::move(write)), reporter_(std::move(reporter)),
      on_done_(std::move(on_done)) {}

void TagJob::finish(const Completion& completion, Words /*sent*/) {
    if (!write_.awaits_factor())
        return report({completion.outcome, &completion, completion.outcome.ok() ? write_.words() : Words()},
                      &completion);
    const Outcome outcome = write_.take_factor(completion);
    is_midway_ = outcome.ok();
    if (!outcome.ok())
        fail(outcome, completion.outcome.ok() ? nullptr : &completion);
}

void TagJob::report(const JobResult& result, const Completion* sent) {
    is_midway_ = false;
    if (reporter_)
        reporter_->report(spec(), result, state());
    end(result.outcome.status);
    if (on_done_)
        on_done_(result.outcome, write_, sent);
    if (!result.outcome.ok())
        write_.forget_factor();
}

} // namespace mcm
