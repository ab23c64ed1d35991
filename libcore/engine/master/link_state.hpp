#pragma once

#include "engine/master/job.hpp"
#include "engine/master/unit_health.hpp"

namespace mcm {

/// What the list and the queue of one link share.
struct LinkState {
    Endpoint endpoint;
    PortState& port;
    /// Told of every job of the port's own that ends, after its record; and of a suspension that runs out.
    std::function<void(const Job&)> on_result;
    std::function<void(Unit)> on_resumed;
    UnitHealth health{};

    /// A run of a fixed number of scans has its records and its exit status, and says nothing.
    void say(const std::string& message) const {
        const PollOptions& options = port.options;
        if (!options.notify || (options.scans && !options.shows_scans))
            return;
        const std::string link = endpoint == port.port.link ? "" : ", " + format_endpoint(endpoint);
        options.notify(fmt::format("port {}{}: {}", port.port.name, link, message));
    }

    /// Ends a job without sending it.
    void fail(Job& job, const Outcome& outcome) const {
        job.fail(outcome, nullptr);
        on_result(job);
    }
};

} // namespace mcm
