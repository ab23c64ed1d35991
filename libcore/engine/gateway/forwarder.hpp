#pragma once

#include "engine/gateway/gateway.hpp"

namespace mcm {

/// Passes a slave port's requests on to master ports, and the replies back.
class Forwarder {
public:
    Forwarder(const Gateway& gateway, const Port& port)
        : gateway_(gateway), port_(port), routes_(route_table(gateway.config, port)) {}

    /// The units that have a route.
    UnitSet units() const;
    /// Returns an exception, or else has deferred the request. While `congested`, a write could not be recorded.
    Status forward(Server& server, Exchange& exchange, bool congested);

private:
    void broadcast(Server& server, const Exchange& exchange);
    Status send(Server& server, const std::shared_ptr<Deferred>& deferred, const Destination& destination);

    const Gateway& gateway_;
    const Port& port_;
    RouteTable routes_;
};

} // namespace mcm
