#pragma once

#include "data/records/record.hpp"

namespace mcm {

/// What a request and its reply say, for the functions that touch no table: 11, 12, 20, 21, 24 and 43/14.
class ExchangeDetails {
public:
    /// `reply` has passed check_reply, or is empty.
    ExchangeDetails(Bytes request, Bytes reply);

    /// Adds them to a record, which then points into this.
    void add_to(Transaction& record);

private:
    void add_files(Bytes request, Bytes reply);

    Row fields_;
    std::string area_;
    std::size_t first_ = 0;
    WordBuffer values_;
};

/// The name of an object of function 43, or else its id.
std::string object_name(std::size_t id);

/// A byte of the event log, in words.
std::string describe_event(std::uint8_t event);

} // namespace mcm
