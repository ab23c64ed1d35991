#pragma once

#include "base/time.hpp"
#include "protocol/operation.hpp"

namespace mcm {

/// A request to be made.
struct Call {
    /// The caller's own; it comes back in the Outcome.
    std::size_t id = 0;
    Unit unit = Unit::usual;
    Pdu request{};
    Width width = Width::word;
};

/// How a call ended, after any retries.
struct Outcome {
    const Call& call;
    Verdict verdict;
    /// The PDU, if the device answered. A broadcast succeeds without one.
    Bytes reply{};
    std::optional<Duration> elapsed{};
    /// Bytes that came meanwhile and were no frame.
    std::size_t noise = 0;
};

/// Decides what a Client asks. It is asked only when the link is free, so its choice and its data are fresh.
class Caller {
public:
    virtual ~Caller() = default;

    virtual std::optional<Call> next_call(Instant now) = 0;
    virtual void finished(const Outcome& outcome, Instant now) = 0;

    /// When next_call will have something, unless told of it sooner.
    virtual Instant wake() const { return never; }
};

} // namespace mcm
