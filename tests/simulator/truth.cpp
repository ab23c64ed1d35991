#include "truth.hpp"

#include <algorithm>

namespace mcm::sim {

bool has_frequent_read(const Site& site, std::size_t device, bool whole_bus) {
    for (std::size_t point = 0; point < site.points.size(); ++point) {
        const bool counts =
            whole_bus ? site.device_of(point).bus == site.devices[device].bus : site.points[point].device == device;
        if (counts && site.interval_of(point).value_or(slow_interval) < slow_interval)
            return true;
    }
    return false;
}

Duration allowance(const Site& site, std::size_t bus) {
    return 3s + 4 * site.timeout * (site.retries + 1) * std::ranges::count(site.devices, bus, &Device::bus);
}

} // namespace mcm::sim
