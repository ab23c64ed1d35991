#pragma once

#include "base/time.hpp"
#include "data/records/record.hpp"
#include "protocol/modbus/operation.hpp"

#include <functional>

namespace mcm {

/// A request to be made.
struct Request {
    /// Chosen by the RequestSource, which gets it back in the Completion.
    std::size_t id = 0;
    Unit unit = Unit::usual;
    Pdu pdu{};
    Width width = Width::word;
    /// It is no broadcast, even if its unit is 0.
    bool needs_reply = false;
};

/// How a request ended, after any retries.
struct Completion {
    const Request& request;
    Outcome outcome;
    /// The PDU, if the device answered. A broadcast succeeds without one.
    Bytes reply{};
    std::optional<Duration> elapsed{};
    /// Bytes that came meanwhile and were no frame.
    std::size_t noise = 0;
    /// After a failure, what came during the last attempt.
    Bytes heard{};
};

/// A record of a request that is in no list, without its values.
Transaction transaction_of(const Completion& completion);

/// Decides what a Client asks. It is asked only when the link is free, so its choice and its data are fresh.
class RequestSource {
public:
    virtual ~RequestSource() = default;

    virtual std::optional<Request> next_request(Instant now) = 0;
    /// Asked before each attempt. A request that is no longer wanted ends as cancelled.
    virtual bool is_wanted(const Request& /*request*/) const { return true; }
    /// The request is going on the wire, perhaps not for the first time.
    virtual void sent(const Request& /*request*/) {}
    virtual void finished(const Completion& completion, Instant now) = 0;

    /// When next_request will have something, unless told of it sooner.
    virtual Instant wake() const { return never; }
};

} // namespace mcm
