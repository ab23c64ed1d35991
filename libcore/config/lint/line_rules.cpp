// The rules about what a serial line can carry.

#include "config/lint/lint.hpp"
#include "config/plan/timing.hpp"
#include "config/plan/usage.hpp"

namespace mcm {
namespace {

constexpr int last_ordinary_unit = 247;

void check_characters(const Endpoint& link, Position position, Findings& findings) {
    const int needed = link.framing == Framing::rtu ? 8 : 7;
    if (link.is_serial() && link.format.data_bits < needed)
        findings.add("rtu-data-bits", position, "{} needs {} data bits, and the line has {}; use {}{}",
                     link.framing == Framing::rtu ? "RTU" : "ASCII", needed, link.format.data_bits, needed,
                     link.format.frame_text().substr(1));
}

/// Once for each unit, since a device with many commands has only one address.
void check_units(const Port& port, Findings& findings) {
    UnitSet reported;
    const auto check = [&](int unit, const std::optional<Endpoint>& own, const Origin& origin,
                           std::span<const std::string> allow) {
        const auto& link = own ? own : port.link;
        if (unit <= last_ordinary_unit || !link || link->framing == Framing::mbap ||
            reported[static_cast<std::size_t>(unit)])
            return;
        reported.set(static_cast<std::size_t>(unit));
        const std::size_t before = findings.size();
        findings.add(
            "reserved-unit", origin.at("unit"),
            "unit {} is in the reserved range 248 to 255; give the device an address up to 247 if it can have one",
            unit);
        findings.allow(allow, before);
    };
    for (const Command& command : port.commands)
        check(command.unit, command.link, command.origin, command.allow);
    for (const Tag& tag : port.tags)
        if (port.is_master())
            check(tag.unit.value_or(1), tag.link.get(), tag.origin, tag.allow);
    for (int unit = 255; unit > last_ordinary_unit && reported.none() && !port.is_master(); --unit)
        if (port.units()[static_cast<std::size_t>(unit)])
            check(unit, std::nullopt, port.origin, {});
}

void check_load(const Port& port, const Plan& plan, std::size_t link, Findings& findings) {
    const LinkTiming timing(port, plan, link);
    const PlannedRequest* longest = nullptr;
    for (const PlannedRequest& request : plan.requests) {
        const bool allowed =
            request.command && std::ranges::count(port.commands[*request.command].allow, "short-timeout") > 0;
        if (request.link == link && !allowed &&
            (longest == nullptr || timing.wire_time(request.operation) > timing.wire_time(longest->operation)))
            longest = &request;
    }
    if (longest != nullptr && timing.wire_time(longest->operation) > port.master.timeout &&
        !port.origin.refused("timeout"))
        findings.add("short-timeout", port.origin.at("timeout"),
                     "{} takes {} on the wire at {} baud, more than the timeout of {}; lengthen the timeout",
                     longest->command ? fmt::format("command {}", *longest->command) : "a read for tags",
                     describe(timing.wire_time(longest->operation)), plan.links[link].format.baud,
                     format_duration(port.master.timeout));
    if (timing.demand() > 1)
        findings.add("bus-overload", port.origin.at("link"),
                     "the intervals ask for {:.0f}% of the line, and one scan takes {}; lengthen them or raise the "
                     "baud rate",
                     timing.demand() * 100, describe(timing.scan_time()));
}

} // namespace

void lint_line(const Port& port, const Config& config, Findings& findings) {
    if (port.link)
        check_characters(*port.link, port.origin.at("link"), findings);
    check_units(port, findings);
    const bool one_link =
        std::ranges::none_of(port.commands, [](const Command& each) { return each.link.has_value(); }) &&
        std::ranges::none_of(port.tags, [](const Tag& each) { return each.link.get().has_value(); });
    for (const Quirk quirk : port.quirks.list())
        if (one_link && port.link && !info_of(quirk).occurs_in(port.link->framing))
            findings.add("unused-key", port.origin.at("quirks"), "{} cannot occur on this kind of link; remove it",
                         info_of(quirk).name);
    const auto is_serial = [](const auto& each) { return each.link && each.link->is_serial(); };
    if (!port.is_master() || !port.enabled ||
        !(is_serial(port) || std::ranges::any_of(port.commands, is_serial) ||
          std::ranges::any_of(port.devices, is_serial) || std::ranges::any_of(port.tags, is_serial)))
        return;

    // What has errors of its own is left out of the sums.
    Port sound = port;
    for (Command& command : sound.commands)
        if (!is_sound(command, port, config))
            command = {.enable = Enable::off};
    std::erase_if(sound.tags,
                  [](const Tag& tag) { return tag.origin.refused("address") || tag.origin.refused("type"); });
    const Plan plan = plan_port(sound, config.profile());
    for (std::size_t link = 0; link < plan.links.size(); ++link)
        if (plan.links[link].is_serial())
            check_load(sound, plan, link, findings);
}

} // namespace mcm
