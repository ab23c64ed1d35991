#pragma once

#include "world.hpp"

namespace mcm::sim {

/// A value that a point held, from a time until the next.
struct Held {
    Time from{};
    Registers words;
    Reading value;
};

/// What really happened at the devices. The plant writes it, and the judges read it.
struct Truth {
    struct DeviceFacts {
        /// Since when it has not answered, or its link has been down.
        std::optional<Time> dead_since{};
        std::optional<Time> cut_off_since{};
        /// Its last fault was too brief, or too partial, for a master to be sure of seeing it.
        bool had_subtle_fault = false;
        /// When the latest fault of any device on its link ends.
        std::optional<Time> troubled_until{};
    };

    explicit Truth(const Site& site) : history(site.points.size()), devices(site.devices.size()) {}

    /// By point.
    std::vector<std::vector<Held>> history;
    std::vector<DeviceFacts> devices;
    /// When a device last got a write, or a read that an event asked for.
    Time last_order{};
    /// Until when the reader of standard output last stalled, which can stop polling.
    Time stalled_until{};
};

/// Whether something on the device, or with `whole_bus` on its link, is polled often enough to notice an outage.
bool has_frequent_read(const Site& site, std::size_t device, bool whole_bus);

/// How long a master may take to get through its link once, with every unit failing, and to say so.
Duration allowance(const Site& site, std::size_t bus);

} // namespace mcm::sim
