#pragma once

#include "config/plan/plan.hpp"

namespace mcm {

/// What one more read costs on a link, as the bytes of data that would take as long.
double request_overhead(const Port& port, const Endpoint& link);

/// How long a master's requests take on one link. It mirrors the pauses that Client keeps.
class LinkTiming {
public:
    /// A device answers after `latency`; without one, as soon as the line allows.
    LinkTiming(const Port& port, const Plan& plan, std::size_t link, std::optional<Duration> latency = {});

    /// The bytes of the request and of its reply.
    std::pair<std::size_t, std::size_t> bytes(const Operation& operation) const;

    /// The time for which those are on the wire. On a network, none.
    Duration wire_time(const Operation& operation) const;

    /// From the start of the request to when the next may start.
    Duration exchange_time(const Operation& operation) const;

    /// One pass over the continuous requests.
    Duration scan_time() const;

    /// The share of the link's time that the intervals ask for. Requests that run on every scan take what is left,
    /// and are not counted.
    double demand() const;
    bool runs_flat_out() const;
    /// The same, but at least all of it if some request runs on every scan.
    double load() const {
        return runs_flat_out() && scan_time() > Duration::zero() ? std::max(demand(), 1.0) : demand();
    }

    /// The unit whose silence makes the slowest scan, and that scan.
    std::optional<std::pair<Unit, Duration>> worst_dead_scan() const;

private:
    Duration wire(std::size_t characters) const;
    Duration pause_after(Duration pause) const;
    Duration dead_scan(Unit dead) const;

    const Port& port_;
    const Endpoint& link_;
    Duration silence_;
    Duration latency_;
    std::vector<const PlannedRequest*> repeating_;
};

/// The shortest interval above 0 at which the file's tags are read; or if it has none, its commands run.
Duration shortest_interval(const Config& config);

/// For each of the plan's requests, how long what it reads holds: two intervals, a scan, two timeouts with their
/// retries, and a second. The scan counts as twice the planned one, since writes can take half of a link. If that
/// is less, it counts as a timeout for each request, up to a minute.
std::vector<Duration> reading_lives(const Port& port, const Plan& plan);

} // namespace mcm
