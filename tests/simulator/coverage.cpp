#include "coverage.hpp"

#include <algorithm>

namespace mcm::sim {
namespace {

/// What World::reach can be told, but for the kinds of event and of window.
constexpr auto effects = std::to_array<std::string_view>({
    "record",
    "wide row",
    "metrics",
    "MQTT",
    "adapter",
    "a wide row was judged as one scan",
    "an output withheld a value",
    "a tag was fed",
    "an event was fed",
    "an order came by MQTT",
    "a client wrote to a linked tag",
    "a client wrote to a copy",
    "a client wrote through forwarding",
    "the processor changed its output",
    "a client stored a word",
    "an order broke a tag's limits",
    "a write was acknowledged",
    "a request got no reply",
    "a reply was slow",
    "a reply came after its timeout",
    "a device refused a request",
    "a link could not be opened",
    "a line echoed",
    "a line echoed, and the file did not say so",
    "a client pipelined requests",
    "a client half-closed",
    "a client vanished",
    "a serial master gave up on a request",
    "the broker was away",
    "a stalled reader held a program back",
    "a write met a full disk",
    "a state file was written",
    "a program was started again",
});

std::vector<std::pair<std::string_view, bool>> features_of(const Site& site) {
    using std::ranges::any_of;
    const auto has_bus = [&site](bool is_serial, Wrapping wrapping) {
        return any_of(site.buses,
                      [&](const Bus& bus) { return bus.is_serial == is_serial && bus.wrapping == wrapping; });
    };
    return {
        {"poll alone", site.topology == Topology::poll},
        {"poll --serve", site.topology == Topology::gateway},
        {"master piped into slave", site.topology == Topology::pipe},
        {"flat adapter", site.topology == Topology::adapter},
        {"RTU line", has_bus(true, Wrapping::rtu)},
        {"ASCII line", has_bus(true, Wrapping::ascii)},
        {"Modbus/TCP", has_bus(false, Wrapping::mbap)},
        {"RTU over TCP", has_bus(false, Wrapping::rtu)},
        {"several links", site.buses.size() > 1},
        {"several links on one port", !site.buses.empty() && site.buses.back().port + 1 < site.buses.size()},
        {"several units on a link", site.devices.size() > site.buses.size()},
        {"commands", !site.commands.empty()},
        {"uncommon types", any_of(site.points, [](const Point& point) { return point.shape.type > Type::f64; })},
        {"scale factors", any_of(site.points, [](const Point& point) { return point.factor.has_value(); })},
        {"templates", any_of(site.devices, &Device::has_template)},
        {"a template on both ports", any_of(site.devices, &Device::serves_template)},
        {"mixed intervals",
         any_of(site.tags, [&site](const PolledTag& tag) { return tag.interval != site.tags.front().interval; })},
        {"two slave ports", site.ports.size() > 1},
        {"serial slave port", any_of(site.ports, &SlavePort::is_serial)},
        {"on_stale", any_of(site.ports, &SlavePort::refuses_all_stale)},
        {"stale_after", any_of(site.ports, &SlavePort::has_stale_after)},
        {"retries", site.retries > 0},
        {"in_flight", site.in_flight > 1},
        {"--changes", site.prints_changes},
        {"--output", site.has_output_file},
        {"--state", site.has_state},
    };
}

} // namespace

Coverage::Coverage() {
    for (const auto& [name, is_present] : features_of({}))
        counts_.emplace_back(name, 0);
    for (int kind = 0; kind <= static_cast<int>(Window::Kind::scratch); ++kind)
        counts_.emplace_back(name_of(static_cast<Window::Kind>(kind)), 0);
    for (int kind = 0; kind <= static_cast<int>(Event::Kind::kill); ++kind)
        counts_.emplace_back(name_of(static_cast<Event::Kind>(kind)), 0);
    for (const std::string_view name : effects)
        counts_.emplace_back(name, 0);
}

void Coverage::add(const Site& site, const Verdict& verdict) {
    std::set<std::string_view> names = verdict.reached;
    for (const auto& [name, is_present] : features_of(site))
        if (is_present)
            names.insert(name);
    for (auto& [name, count] : counts_)
        count += names.erase(name);
    if (!names.empty())
        throw std::logic_error(fmt::format("\"{}\" is not in the list of effects", *names.begin()));
}

std::string Coverage::text() const {
    std::string text;
    for (const auto& [name, count] : counts_)
        text += fmt::format("{:>8}  {}\n", count, name);
    return text;
}

} // namespace mcm::sim
