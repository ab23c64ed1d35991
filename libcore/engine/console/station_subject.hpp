#pragma once

#include "engine/console/subject.hpp"
#include "engine/gateway/station.hpp"

namespace mcm {

/// A running station, as the debug menu sees it. Which station that is may change, so it is asked for each time.
class StationSubject : public Subject {
public:
    const Config& config() override { return station().config(); }
    Words database() override { return station().database().words(); }
    BlockCounters blocks() override { return station().blocks(); }

    std::uint64_t scan_count() override {
        station().refresh_status();
        return station().status().scans;
    }

    PortSnapshot snapshot(std::size_t port) override {
        const Station::Engines& engines = station().ports()[port];
        PortSnapshot snapshot;
        if (const PortCounters* counters = engines.counters())
            snapshot.counters = *counters;
        if (!engines.poller)
            return snapshot;
        snapshot.errors.assign(engines.poller->errors().begin(), engines.poller->errors().end());
        for (std::size_t unit = 0; unit < snapshot.units.size(); ++unit)
            snapshot.units[unit] = engines.poller->state_of(static_cast<Unit>(unit));
        return snapshot;
    }

    virtual Station& station() = 0;
};

} // namespace mcm
