#pragma once

#include "engine/master/link_state.hpp"

namespace mcm {

/// How a device has been refusing a job that is tried again and again.
class Refusals {
public:
    /// Notes the end of a run, and says when the device starts or stops refusing.
    void note(const Job& job, const Outcome& outcome, const LinkState& link);
    /// How many times running the device has said that this very write is wrong.
    int count() const { return count_; }
    /// The job has new values, which do not wait out the pause that the old ones earned.
    void forgive() { count_ = 0; }
    /// When a write that has just failed is tried again.
    Instant retry_at(const Job& job, const PortState& port, Instant now) const;

private:
    int count_ = 0;
    /// The refusal that the user was last told of.
    Status said_ = Status::ok;
};

} // namespace mcm
