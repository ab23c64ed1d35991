#pragma once

#include "engine/master/job_reporter.hpp"

#include <set>

namespace mcm {

/// Whether a read planned for tags takes addresses that none of them has.
bool has_gap(const JobSpec& read, const Port& port);

/// A read planned for tags that its device has refused, as the smaller reads that do for it. A part that is refused
/// is halved, until only the tags that are at fault fail. Neighbours that both succeed are then tried as one again,
/// so that it settles on few reads, and heals when the device does.
class SplitRead {
public:
    struct Part {
        JobSpec spec;
        /// Its tags, in the whole read's.
        std::size_t first;
        std::size_t end;
        /// Where it was joined, until it has succeeded as one.
        std::optional<std::size_t> seam{};
        JobReporter reporter{};
        bool has_succeeded = false;
    };

    SplitRead(const JobSpec& whole, const Port& port)
        : whole_(whole), port_(port), parts_{{whole, 0, whole.tags.size()}} {}

    /// The part to read next.
    Part& current() { return parts_[current_]; }
    std::span<Part> parts() { return parts_; }
    /// False if it has no two tags that could be read apart.
    bool split_current();
    /// Goes on to the next part. False if that was the last, and a run of them all is over.
    bool advance();
    bool is_untried() const { return !parts_[current_].has_succeeded; }
    bool is_midway() const { return midway_; }
    /// The status of the first part that failed in the last run, if any did.
    Status status() const { return status_; }

private:
    Part part(std::size_t first, std::size_t end) const;
    std::size_t end_of(std::size_t tag) const;
    void join_neighbours();

    const JobSpec& whole_;
    const Port& port_;
    std::vector<Part> parts_;
    /// The places at which joining has failed.
    std::set<std::size_t> fixed_cuts_;
    std::size_t current_ = 0;
    bool midway_ = false;
    Status status_ = Status::ok;
};

} // namespace mcm
