#pragma once

#include "engine/gateway/served_values.hpp"
#include "engine/master/poller.hpp"
#include "engine/slave/deferred.hpp"
#include "engine/slave/server.hpp"

namespace mcm {

/// What the parts of a gateway need of their station.
struct Gateway {
    const Config& config;
    /// Null for a port that does not run here.
    std::function<Poller*(std::size_t port)> poller;
    /// Gets the writes that are passed on. May be null.
    Recorder* recorder;
    std::function<void(const std::string&)> notify;
};

/// The exception that tells a client why its request got no reply from the device.
inline Status exception_for(const Outcome& outcome) {
    return is_exception(outcome.status) ? outcome.status : Status::gateway_target;
}

/// The terms on which a client of that slave port waits.
inline Patience patience_of(const std::shared_ptr<Deferred>& deferred, const Port& port) {
    return {deferred->arrived, port.slave.max_wait, [deferred] { return !deferred->abandoned; }};
}

/// Records a write that went to a device for a client.
void record_passed_write(Recorder& recorder, Transaction record, Bytes request);

} // namespace mcm
