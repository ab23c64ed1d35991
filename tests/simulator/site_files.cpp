// A site as the TOML that a user would write.

#include "site.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>

namespace mcm::sim {
namespace {

using Lines = std::vector<std::string>;

std::string table_list(std::string_view key, const Lines& entries) {
    return entries.empty() ? "" : fmt::format("{} = [\n  {{ {} }},\n]\n", key, fmt::join(entries, " },\n  { "));
}

std::string address_text(Area area, int address) {
    return fmt::format(R"("{}:{}")", std::array{"", "coil", "di", "hr", "ir"}[static_cast<std::size_t>(area)],
                       address);
}

std::string signal_key() {
    return fmt::format(R"(, signal = {{ kind = "sine", from = {}, to = {}, period = "5s" }})", least_signal,
                       greatest_signal);
}

class SiteWriter {
public:
    explicit SiteWriter(const Site& site) : site_(site) {}

    std::map<std::string, std::string> files() const {
        std::map<std::string, std::string> all;
        std::string& text = all["site.toml"];
        if (site_.topology == Topology::adapter)
            text +=
                fmt::format("[backplane]\nread_start = {}\nread_count = {}\nwrite_start = {}\nwrite_count = {}\n\n",
                            read_area_start, read_area_words, write_area_start, write_area_words);
        for (std::size_t bus = 0; bus < site_.buses.size(); ++bus)
            text += master_port(bus);
        for (std::size_t port = 0; port < site_.ports.size(); ++port)
            text += site_.ports[port].is_on ? slave_port(port) : "";
        for (std::size_t device = 0; device < site_.devices.size(); ++device)
            if (uses_template(device))
                all[fmt::format("d{}.toml", device)] = table_list("tag", tags_of(device));
        return all;
    }

    std::string tag_entry(std::size_t index) const {
        const PolledTag& tag = site_.tags[index];
        const Point& point = site_.points[tag.point];
        const bool in_template = site_.devices[point.device].has_template;
        std::string text =
            fmt::format(R"(name = "t{}", {}address = {}{}, interval = "{}")", index,
                        in_template ? "" : route_to(point.device) + ", ", address_text(point.area, point.address),
                        point.shape.keys(), format_duration(tag.interval));
        if (point.factor)
            text += ", scale_factor = " +
                    address_text(site_.points[*point.factor].area, site_.points[*point.factor].address);
        if (!tag.uom.empty())
            text += fmt::format(R"(, uom = "{}")", tag.uom);
        if (tag.has_max)
            text += max_key(tag.point);
        text += tag.is_read_only ? ", read_only = true" : "";
        text += tag.is_writable ? ", writable = true" : "";
        return text + (tag.has_signal ? signal_key() : "");
    }

private:
    std::string max_key(std::size_t point) const {
        return ", max = " + site_.setting(point, highest_setting).typed();
    }

    bool uses_template(std::size_t device) const {
        return site_.devices[device].has_template && !tags_of(device).empty();
    }

    bool is_forwarded(std::size_t device) const {
        return std::ranges::any_of(site_.ports, [device](const SlavePort& port) {
            return port.is_on && std::ranges::count(port.forwarded, device) > 0;
        });
    }

    std::string link_of(std::size_t index) const {
        const Bus& bus = site_.buses[index];
        if (bus.is_serial)
            return fmt::format(R"("{}:bus{},115200,8N1")", bus.wrapping == Wrapping::rtu ? "rtu" : "ascii", index);
        return fmt::format(R"("{}://127.0.0.1:{}")", bus.wrapping == Wrapping::rtu ? "rtu+tcp" : "tcp",
                           first_device_port + static_cast<int>(index));
    }

    /// The keys that lead to a device.
    std::string route_to(std::size_t index) const {
        const Device& device = site_.devices[index];
        return fmt::format("unit = {}{}", device.unit,
                           site_.buses[device.bus].port == device.bus ? "" : ", link = " + link_of(device.bus));
    }

    Lines tags_of(std::size_t device) const {
        Lines entries;
        for (std::size_t index = 0; index < site_.tags.size(); ++index)
            if (site_.tags[index].is_on && site_.points[site_.tags[index].point].device == device)
                entries.push_back(tag_entry(index));
        return entries;
    }

    std::string command_entry(const ListedCommand& command) const {
        const Point& first = site_.points[command.points.front()];
        return fmt::format(R"({}, function = {}, address = {}, count = {}{}{}, interval = "{}")",
                           route_to(first.device), command.writes ? 16 : static_cast<int>(first.area),
                           first.address, site_.points[command.points.back()].end() - first.address,
                           command.db ? fmt::format(", db = {}", *command.db) : "",
                           command.writes ? R"(, enable = "on-change")" : "", format_duration(command.interval));
    }

    std::string master_keys(std::size_t port) const {
        const Bus& bus = site_.buses[port];
        std::string text = fmt::format("timeout = \"{}\"\n", format_duration(site_.timeout));
        text += site_.retries > 0 ? fmt::format("retries = {}\n", site_.retries) : "";
        text += site_.max_gap > 0 ? fmt::format("max_gap = {}\n", site_.max_gap) : "";
        text += site_.in_flight > 1 && bus.wrapping == Wrapping::mbap
                    ? fmt::format("in_flight = {}\n", site_.in_flight)
                    : "";
        text += !site_.keeps_open && !bus.is_serial ? "keep_open = false\n" : "";
        return text + (bus.echoes && bus.has_echo_key ? "echo = true\n" : "");
    }

    std::string master_port(std::size_t port) const {
        const auto is_here = [&](std::size_t device) {
            return site_.buses[site_.devices[device].bus].port == port;
        };
        Lines commands;
        Lines devices;
        Lines tags;
        bool is_used = false;
        for (const ListedCommand& command : site_.commands)
            if (command.is_on && is_here(site_.points[command.points.front()].device))
                commands.push_back(command_entry(command));
        for (std::size_t device = 0; device < site_.devices.size(); ++device) {
            if (!is_here(device))
                continue;
            is_used |= !commands.empty() || !tags_of(device).empty() || is_forwarded(device);
            if (uses_template(device))
                devices.push_back(
                    fmt::format(R"(name = "d{0}", template = "d{0}.toml", {1})", device, route_to(device)));
            else
                std::ranges::copy(tags_of(device), std::back_inserter(tags));
        }
        return !is_used ? ""
                        : fmt::format("[[port]]\nname = \"bus{}\"\nrole = \"master\"\nlink = {}\n{}{}{}{}\n", port,
                                      link_of(port), master_keys(port), table_list("command", commands),
                                      table_list("device", devices), table_list("tag", tags));
    }

    std::string place_entry(std::size_t index) const {
        const ServedPlace& place = site_.places[index];
        const bool is_linked = place.kind == ServedPlace::Kind::linked;
        const std::string text =
            fmt::format(R"(name = "{}", unit = {}, address = {}{})",
                        is_linked ? site_.tag_name(place.tag) : fmt::format("s{}", index), place.unit,
                        address_text(place.area, place.address), place.shape.keys());
        if (is_linked)
            return text + (place.is_writable ? ", writable = true" : "") +
                   (place.has_max ? max_key(site_.tags[place.tag].point) : "");
        return text + (place.kind == ServedPlace::Kind::signal
                           ? signal_key()
                           : fmt::format(", value = {}", first_constant + static_cast<int>(index)));
    }

    std::string slave_port(std::size_t index) const {
        const SlavePort& port = site_.ports[index];
        std::vector<int> units = port.units;
        Lines routes;
        Lines devices;
        Lines tags;
        for (const std::size_t device : port.forwarded) {
            units.push_back(site_.devices[device].unit);
            routes.push_back(fmt::format(R"(unit = {}, port = "{}")", units.back(), site_.port_name(device)));
        }
        for (std::size_t device = 0; index == 0 && device < site_.devices.size(); ++device)
            if (site_.devices[device].serves_template && uses_template(device))
                devices.push_back(fmt::format(R"(name = "d{0}", template = "d{0}.toml", unit = {1})", device,
                                              site_.devices[device].unit));
        for (std::size_t place = 0; place < site_.places.size(); ++place)
            if (const ServedPlace& each = site_.places[place];
                each.port == index && site_.is_served(each) && each.kind != ServedPlace::Kind::scratch)
                tags.push_back(place_entry(place));
        std::string text = fmt::format(
            "[[port]]\nname = \"scada{}\"\nrole = \"slave\"\nlink = \"{}\"\nunit = {}\n", index,
            port.is_serial ? fmt::format("rtu:scada{},115200,8N1", index)
                           : fmt::format("tcp://127.0.0.1:{}", first_slave_port + static_cast<int>(index)),
            units);
        text += port.refuses_all_stale ? "on_stale = \"exception\"\n" : "";
        text += port.has_stale_after ? "stale_after = \"6s\"\n" : "";
        if (port.response_delay > Duration::zero())
            text += fmt::format("response_delay = \"{}\"\n", format_duration(port.response_delay));
        return text + table_list("forward", routes) + table_list("device", devices) + table_list("tag", tags) +
               '\n';
    }

    const Site& site_;
};

} // namespace

std::map<std::string, std::string> files_of(const Site& site) {
    return SiteWriter(site).files();
}

std::string tag_entry(const Site& site, std::size_t tag) {
    return SiteWriter(site).tag_entry(tag);
}

} // namespace mcm::sim
