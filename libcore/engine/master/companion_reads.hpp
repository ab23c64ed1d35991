#pragma once

#include "config/plan/tag_reading.hpp"
#include "engine/master/job_spec.hpp"

namespace mcm {

/// The reads of the companions that a read's tags need and it does not itself reach. They come before it, and again
/// after it, since a scale factor that changed meanwhile would give a value that is wrong tenfold.
class CompanionReads {
public:
    /// Starts afresh, for this request.
    void plan(const JobSpec& spec, const Port& port);

    /// The register to read now, if it is the turn of one.
    std::optional<Address> due() const;
    void take(const Completion& completion);

    /// The request itself has been answered. False if no reads follow it.
    bool follow_up();
    bool is_midway() const { return next_ > 0; }
    bool is_over() const { return answered_ && next_ == reads_.size() * 2; }

    Result<Companion> find(Address address) const;
    /// The exception with which the device refused that register, if it did.
    Status status_at(Address address) const;

private:
    struct Read {
        Address address;
        Result<Companion> words{};
        Status status = Status::ok;
    };

    std::vector<Read> reads_;
    std::size_t next_ = 0;
    bool answered_ = false;
};

} // namespace mcm
