#pragma once

#include "engine/master/read_target.hpp"
#include "engine/master/split_read.hpp"
#include "engine/master/write_job.hpp"

namespace mcm {

/// A read command, an event that reads, or a read planned for tags.
class ReadJob final : public Job {
public:
    ReadJob(JobSpec spec, PortState& state);

    /// If this job reads back what `write` sends, into the same words, it will spare those that are still to be
    /// sent.
    void yield_to(const WriteJob& write);
    /// It can no longer run, so its last values must not stand as current. That is no failure of the job.
    void withdraw(const Outcome& why);
    /// Tells those who hold its values what a write to its unit has made of them. `tag_write` is null unless the
    /// write was of a tag. True if only another read can tell.
    bool follow(const WriteEffect& write, const TagWrite* tag_write);
    bool has_succeeded() const { return has_succeeded_; }

    bool writes() const override { return false; }
    Request make_request(WordBuffer& sent) const override;
    void finish(const Completion& completion, Words sent) override;
    void fail(const Outcome& outcome, const Completion* completion) override;
    bool is_midway() const override { return (split_ && split_->is_midway()) || companions_.is_midway(); }
    bool holds_unit() const override { return companions_.is_midway(); }

private:
    std::string_view noun() const override { return split_ ? "part of the read" : "the read"; }
    const JobSpec& current() const { return split_ ? split_->current().spec : spec(); }
    bool split(const Outcome& refusal);
    void finish_companion(const Completion& completion);
    void report_read(const Completion& completion);
    void report(JobResult result);
    bool follow_registers(const WriteEffect& write);

    std::unique_ptr<ReadTarget> target_;
    JobReporter reporter_;
    std::unique_ptr<SplitRead> split_;
    CompanionReads companions_;
    /// The values, while their companions are read again.
    WordBuffer held_;
    bool has_succeeded_ = false;
};

} // namespace mcm
