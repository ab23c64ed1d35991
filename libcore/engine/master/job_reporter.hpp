#pragma once

#include "engine/master/companion_reads.hpp"
#include "engine/master/job_spec.hpp"
#include "engine/master/request.hpp"

namespace mcm {

/// How one run of a job ended.
struct JobResult {
    const Outcome& outcome;
    /// Null if nothing was sent.
    const Completion* completion = nullptr;
    /// What was read or written, after any swap; and what was read, as it came.
    Words values{};
    Words wire{};
    const CompanionReads* companions = nullptr;
    /// What on_error put in the database.
    Words override_values{};
    /// The job has not run, and has not failed.
    bool is_withdrawal = false;
    Scan scan{};
};

/// Gives one of a job's records to the listeners, and if it is news to the recorder.
template <typename Record>
void emit(Record& record, const JobSpec& spec, bool is_news, PortState& state) {
    const bool is_good = record.status == Status::ok;
    if (is_good && state.options.tells_good_for)
        record.good_for = spec.good_for;
    if (is_news)
        state.recorder.record(record);
    if (is_good)
        record.good_for = spec.good_for;
    for (Recorder* listener : state.options.listeners)
        listener->record(record);
}

/// Turns a job's results into records: one for the transaction, and one for each tag that it reads. With
/// `changes_only`, it remembers the last of each.
class JobReporter {
public:
    void report(const JobSpec& spec, const JobResult& result, PortState& state);

    std::optional<Status> last_status() const { return last_status_; }

    /// A write has changed what the reader of the records holds, so the next reading is news whatever it is. `tag`
    /// is in the port's tags.
    void forget(const JobSpec& spec, std::size_t tag);
    void forget_values() { last_values_.clear(); }

private:
    void report_tags(const JobSpec& spec, const JobResult& result, std::optional<WallTime> time, PortState& state,
                     bool repeat);

    std::optional<Status> last_status_;
    WordBuffer last_values_;
    Instant last_repeat_{};
    std::vector<std::pair<Status, Value>> last_tags_;
};

} // namespace mcm
