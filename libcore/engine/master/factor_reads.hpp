#pragma once

#include "engine/master/job_spec.hpp"

namespace mcm {

/// The reads of the scale factors that a read needs and does not itself reach. They come before it, and
/// again after it, since a factor that changed meanwhile would give a value that is wrong tenfold.
class FactorReads {
public:
    /// Starts afresh, for this request.
    void plan(const JobSpec& spec, const Port& port);

    /// The register to read now, if it is the turn of one.
    std::optional<Address> due() const;
    void take(const Completion& completion);

    /// The request itself has been answered. False if no reads follow it.
    bool follow_up();
    bool is_midway() const { return next_ > 0; }
    bool is_over() const { return answered_ && next_ == factors_.size() * 2; }

    Result<std::uint16_t> word_at(Address address) const;
    /// The exception with which the device refused that register, if it did.
    Status status_at(Address address) const;

private:
    struct Factor {
        Address address;
        Result<std::uint16_t> word;
        Status status = Status::ok;
    };

    std::vector<Factor> factors_;
    std::size_t next_ = 0;
    bool answered_ = false;
};

} // namespace mcm
