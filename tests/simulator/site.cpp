#include "site.hpp"

#include <algorithm>
#include <array>

namespace mcm::sim {
namespace {

bool has_db(const Site& site, std::size_t point) {
    return std::ranges::any_of(site.commands, [point](const ListedCommand& command) {
        return command.is_on && command.db && std::ranges::count(command.points, point) > 0;
    });
}

/// A slave port shows a device's own addresses through forwarding, its template, or as a copy.
void add_device_windows(const Site& site, std::size_t port, std::vector<Window>& windows) {
    const SlavePort& slave = site.ports[port];
    for (std::size_t index = 0; index < site.points.size(); ++index) {
        const Point& point = site.points[index];
        const Device& device = site.devices[point.device];
        Window window{Window::Kind::copy, port, device.unit, point.area, point.address, point.shape, index};
        if (!site.interval_of(index))
            continue;
        if (std::ranges::count(slave.forwarded, point.device) > 0) {
            window.kind = Window::Kind::forwarded;
        } else if (device.serves_template && port == 0 && site.tag_at(index) != nullptr) {
            window.kind = Window::Kind::linked;
            window.is_writable = site.tag_at(index)->is_writable;
            if (point.factor)
                window.factor = site.points[*point.factor].address;
        } else if (std::ranges::count(slave.units, device.unit) == 0 || has_db(site, index) ||
                   site.topology == Topology::adapter || (device.serves_template && point.factor)) {
            continue; // in the last case, the first port's linked tag may own the place and go by the served factor
        }
        windows.push_back(window);
    }
}

void add_command_windows(const Site& site, std::size_t port, std::vector<Window>& windows) {
    // The database is sure to be seen only through the port's first unit.
    const SlavePort& slave = site.ports[port];
    if (!slave.forwarded.empty() && site.devices[slave.forwarded.front()].unit < slave.units.front())
        return;
    for (const ListedCommand& command : site.commands) {
        if (!command.is_on || !command.db || command.writes)
            continue;
        for (const std::size_t index : command.points) {
            const int offset = site.points[index].address - site.points[command.points.front()].address;
            windows.push_back({Window::Kind::command, port, site.ports[port].units.front(), Area::holding,
                               *command.db + offset, site.points[index].shape, index});
        }
    }
}

} // namespace

std::string_view name_of(Event::Kind kind) {
    static constexpr auto names = std::to_array<std::string_view>({"dead device",
                                                                   "slow device",
                                                                   "late device",
                                                                   "refusing device",
                                                                   "restarting device",
                                                                   "link down",
                                                                   "client write",
                                                                   "client pipelines",
                                                                   "client half-closes",
                                                                   "client vanishes",
                                                                   "serial master moves on",
                                                                   "fed tags",
                                                                   "fed events",
                                                                   "MQTT order",
                                                                   "processor output",
                                                                   "broker away",
                                                                   "stalled reader",
                                                                   "full disk",
                                                                   "unchanged reload",
                                                                   "changed reload",
                                                                   "failing reload",
                                                                   "restart",
                                                                   "kill"});
    return names.at(static_cast<std::size_t>(kind));
}

std::string_view name_of(Window::Kind kind) {
    static constexpr auto names = std::to_array<std::string_view>(
        {"linked tag", "copy", "command's words", "forwarded request", "constant", "signal", "client's word"});
    return names.at(static_cast<std::size_t>(kind));
}

std::string Site::tag_name(std::size_t tag) const {
    const std::size_t device = points[tags[tag].point].device;
    return devices[device].has_template ? fmt::format("d{}.t{}", device, tag) : fmt::format("t{}", tag);
}

std::string Site::port_name(std::size_t device) const {
    return fmt::format("bus{}", buses[devices[device].bus].port);
}

const PolledTag* Site::tag_at(std::size_t point) const {
    const auto found =
        std::ranges::find_if(tags, [point](const PolledTag& tag) { return tag.is_on && tag.point == point; });
    return found == tags.end() ? nullptr : &*found;
}

std::optional<Duration> Site::interval_of(std::size_t point) const {
    const PolledTag* tag = tag_at(point);
    // A command does not reach the scale factor, so a tag that has one gets a read of its own.
    for (const ListedCommand& command : commands)
        if (command.is_on && !command.writes && std::ranges::count(command.points, point) > 0)
            return tag != nullptr && points[point].factor ? std::max(command.interval, tag->interval)
                                                          : command.interval;
    return tag != nullptr ? std::optional(tag->interval) : std::nullopt;
}

bool Site::is_served(const ServedPlace& place) const {
    return place.is_on && ports[place.port].is_on &&
           (place.kind != ServedPlace::Kind::linked || tags[place.tag].is_on);
}

Reading Site::setting(std::size_t point, int serial) const {
    const Shape& shape = points[point].shape;
    return *decode(shape, stamp(shape, serial, false, false), points[point].factor ? fixed_exponent : 0);
}

std::vector<std::string> Site::command_lines() const {
    if (topology == Topology::adapter)
        return {"mcm-bp adapter site.toml --flat --records"};
    std::string master = "mcm-master poll site.toml --feed -";
    master += topology == Topology::gateway ? " --serve" : "";
    master += printing == Printing::wide      ? " --format wide"
              : printing == Printing::metrics ? " --format prometheus"
                                              : "";
    master += prints_changes ? " --changes" : "";
    master += has_output_file ? " -o output" : "";
    master += has_mqtt ? " --mqtt mqtt://broker/site" : "";
    if (topology != Topology::pipe)
        return {master};
    return {master + " |", fmt::format("mcm-slave site.toml --feed -{}", has_state ? " --state state" : "")};
}

std::vector<Window> windows_of(const Site& site) {
    std::vector<Window> windows;
    for (std::size_t port = 0; port < site.ports.size(); ++port) {
        if (!site.ports[port].is_on)
            continue;
        add_device_windows(site, port, windows);
        add_command_windows(site, port, windows);
    }
    for (std::size_t index = 0; index < site.places.size(); ++index) {
        using enum Window::Kind;
        const ServedPlace& place = site.places[index];
        const Window::Kind kind =
            std::array{linked, constant, signal, scratch}[static_cast<std::size_t>(place.kind)];
        if (site.is_served(place))
            windows.push_back({kind, place.port, place.unit, place.area, place.address, place.shape,
                               kind == linked ? site.tags[place.tag].point : index, std::nullopt, place.is_writable,
                               place.has_max});
    }
    return windows;
}

} // namespace mcm::sim
