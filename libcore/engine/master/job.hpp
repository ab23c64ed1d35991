#pragma once

#include "engine/master/read_target.hpp"
#include "engine/master/split_read.hpp"

namespace mcm {

/// One request and its data: a command, a read planned for tags, an event, or the write of a tag. It makes the
/// request and hands the result on. Its Scheduler decides when it runs.
class Job {
public:
    Job(JobSpec spec, PortState& state);
    Job(const Job&) = delete;
    Job& operator=(const Job&) = delete;

    const JobSpec& spec() const { return spec_; }
    bool writes() const { return source_ != nullptr; }
    /// Only a job that writes has one.
    WriteSource& source() const { return *source_; }
    /// For the write of a tag, a value that value_to_write has passed. With a scale factor, the source is filled
    /// once that has been read.
    void set_value(const Tag& tag, const Value& value);

    /// False for a write that would send words that nobody has given.
    bool has_source() const { return !writes() || source_->is_complete(); }
    /// If this job reads back what `write` sends, into the same words, it will spare those that are still to be
    /// sent.
    void yield_to(const Job& write);

    /// For a write, `sent` gets the values as the database has them.
    Request make_request(WordBuffer& sent) const;
    /// Stores and reports the result of a request made with `sent`.
    void finish(const Completion& completion, Words sent);
    /// Reports a failure. `completion` is null if nothing was sent.
    void fail(const Outcome& outcome, const Completion* completion = nullptr);

    /// The same, but without calling on_done, whose owner has restarted.
    void cancel(std::string why);

    /// A read can no longer run, so its last values must not stand as current. That is no failure of the job.
    void withdraw(const Outcome& why, bool recorded);

    /// The job has further requests to make before it ends: parts of a split read, or scale factors.
    bool is_midway() const { return (split_ && split_->is_midway()) || factors_.is_midway(); }
    std::optional<Status> last_status() const { return split_ ? split_->status() : reporter_.last_status(); }
    /// "command 3 (unit 1, hr:10)".
    std::string describe() const;

private:
    const JobSpec& current() const { return split_ ? split_->current().spec : spec_; }
    bool split(const Outcome& refusal);
    void finish_factor(const Completion& completion);
    void report_read(const Completion& completion);
    void report(const JobResult& result);

    JobSpec spec_;
    PortState& state_;
    std::unique_ptr<WriteSource> source_;
    std::unique_ptr<ReadTarget> target_;
    JobReporter reporter_;
    std::unique_ptr<SplitRead> split_;
    FactorReads factors_;
    /// The values of a read while its scale factors are read again, and the value of a write that waits for one.
    WordBuffer held_;
    Value scaled_;
    /// That value came after the source was filled, so the write must run again.
    bool is_outdated_ = false;
    bool has_succeeded_ = false;
};

} // namespace mcm
