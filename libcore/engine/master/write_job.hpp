#pragma once

#include "engine/master/job.hpp"
#include "engine/master/tag_write.hpp"
#include "engine/master/write_effect.hpp"
#include "engine/master/write_source.hpp"

namespace mcm {

/// A write command, or an event that writes. It sends what its source holds when its turn comes.
class WriteJob final : public Job {
public:
    WriteJob(JobSpec spec, PortState& state);

    WriteSource& source() { return source_; }
    const WriteSource& source() const { return source_; }
    /// Sets words as they are to lie on the wire, starting at the `offset`th.
    void feed_wire(std::size_t offset, Words words, Instant now);
    /// One of them, if it has been given.
    std::optional<std::uint16_t> wire_word(std::size_t offset) const;
    /// Somebody else's write, which came at `arrived`, has reached the device. This command must not undo it,
    /// except with values that it has been given since.
    void adopt(const WriteEffect& write, Instant arrived);

    bool writes() const override { return true; }
    std::optional<Footprint> footprint() const override { return spec().footprint(); }
    /// It must not send words that nobody has given.
    std::optional<Outcome> obstacle() const override;
    Request make_request(WordBuffer& sent) const override;
    void finish(const Completion& completion, Words sent) override;
    void fail(const Outcome& outcome, const Completion* completion) override { report({outcome, completion}); }

private:
    std::size_t source_offset(std::size_t wire_offset) const;
    std::uint16_t swapped(std::uint16_t word) const;
    void report(const JobResult& result);

    WriteSource source_;
    JobReporter reporter_;
};

/// The write of one value to a tag.
class TagJob final : public Job {
public:
    /// `sent` is null unless the write itself went out.
    using OnDone = std::function<void(const Outcome&, const TagWrite&, const Completion* sent)>;

    /// Without a `reporter`, nothing is recorded. `line` is as in JobSpec.
    TagJob(TagWrite write, PortState& state, std::shared_ptr<JobReporter> reporter, OnDone on_done,
           std::optional<std::size_t> line = {});

    const TagWrite& write() const { return write_; }

    bool writes() const override { return true; }
    std::optional<Footprint> footprint() const override { return spec().footprint(); }
    Request make_request(WordBuffer& /*sent*/) const override { return write_.request(); }
    void finish(const Completion& completion, Words sent) override;
    void fail(const Outcome& outcome, const Completion* completion) override {
        report({outcome, completion}, nullptr);
    }
    bool is_midway() const override { return is_midway_; }

private:
    void report(const JobResult& result, const Completion* sent);

    TagWrite write_;
    std::shared_ptr<JobReporter> reporter_;
    OnDone on_done_;
    bool is_midway_ = false;
};

} // namespace mcm
