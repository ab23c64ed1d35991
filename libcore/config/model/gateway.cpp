#include "config/model/gateway.hpp"

#include "base/text.hpp"

#include <algorithm>

namespace mcm {

namespace {

using PolledUnits = std::map<Unit, std::optional<Endpoint>>;

/// With the link of each, unless it has several.
PolledUnits polled_units(const Port& port, const Profile& profile) {
    PolledUnits units;
    const auto add = [&units](Unit unit, const std::optional<Endpoint>& link) {
        if (const auto entry = units.try_emplace(unit, link).first; entry->second != link)
            entry->second.reset();
    };
    for (const Command& command : port.commands) {
        const auto own = own_link(command, port);
        add(operation_of(command, port, profile).unit, own ? own : port.link);
    }
    for (const Tag& tag : port.tags)
        add(port.unit_of(tag), port.link_for(tag));
    return units;
}

} // namespace

TagSources tag_sources(const Config& config) {
    TagSources sources;
    if (std::ranges::all_of(config.ports, [](const Port& port) { return port.is_master() || port.tags.empty(); }))
        return sources;
    for (std::size_t index = 0; index < config.ports.size(); ++index)
        for (const Tag& tag : config.ports[index].tags)
            if (config.ports[index].is_master())
                sources.emplace(tag.name, TagSource{index, &tag});
    return sources;
}

Result<TagSource> write_target(const Tag& served, const TagSources& sources, const Config& config) {
    if (sources.count(served.name) != 1)
        return fail("{} master port has a tag of that name",
                    sources.contains(served.name) ? "more than one" : "no");
    const TagSource source = sources.find(served.name)->second;
    for (const Tag* tag : {&served, source.tag})
        if (!is_writable(tag->address.table))
            return fail("no function writes {}", format_address(tag->address));
    if (served.registers_apart || source.tag->registers_apart)
        return fail("its registers lie apart");
    if (!config.ports[source.port].enabled)
        return fail("port {} is not enabled", quote(config.ports[source.port].name));
    return source;
}

StaleScope stale_scope(const Config& config, const Port& port, const TagSources& sources) {
    if (!port.serves() || !port.enabled)
        return StaleScope::nothing;
    if (port.slave.on_stale)
        return port.slave.on_stale == OnStale::exception ? StaleScope::everything : StaleScope::nothing;
    // Slave ports share their tables, so another's linked tags can be read here too.
    const bool any_linked = std::ranges::any_of(config.ports, [&sources](const Port& each) {
        return !each.is_master() && each.enabled &&
               std::ranges::any_of(each.tags, [&sources](const Tag& tag) { return sources.contains(tag.name); });
    });
    const auto has_copies = [&](const Port& master) {
        const auto is_shown = [&port](Unit unit) {
            return port.slave.unit ? port.units()[number(unit)] : port.tags.empty();
        };
        return master.is_master() && master.enabled &&
               (std::ranges::any_of(master.tags, [&](const Tag& tag) { return is_shown(master.unit_of(tag)); }) ||
                std::ranges::any_of(master.commands, [&](const Command& command) {
                    return !command.db && is_shown(static_cast<Unit>(command.unit));
                }));
    };
    const bool shows_devices = any_linked || std::ranges::any_of(config.ports, has_copies);
    return shows_devices && !config.profile().habits.serves_stale_tags ? StaleScope::devices : StaleScope::nothing;
}

RouteTable route_table(const Config& config, const Port& port) {
    RouteTable table;
    for (const ForwardRule& rule : port.slave.forward) {
        const auto target = std::ranges::find(config.ports, rule.port, &Port::name);
        if (target == config.ports.end() || !target->is_master() || !target->enabled)
            continue;
        // Among several, a bare name stands for the units that its port polls.
        PolledUnits polled = polled_units(*target, config.profile());
        UnitSet named = rule.unit.value_or(UnitSet());
        if (!rule.unit && port.slave.forward.size() > 1)
            for (const auto& entry : polled)
                named.set(number(entry.first));
        const int shift = rule.to_unit ? *rule.to_unit - number(first_unit(named)) : 0;
        for (std::size_t unit = 0; unit < table.size(); ++unit) {
            const bool takes = named.none() ? !table[unit] : named[unit] && !(table[unit] && table[unit]->named);
            const auto to = static_cast<Unit>(static_cast<int>(unit) + shift);
            if (takes && (!port.slave.unit || (*port.slave.unit)[unit]))
                table[unit] = {static_cast<std::size_t>(target - config.ports.begin()), to, named.any(),
                               polled[to]};
        }
    }
    return table;
}

bool is_forwarded_to(const Config& config, const Port& master) {
    return master.is_master() && std::ranges::any_of(config.ports, [&master](const Port& port) {
               return port.enabled && !port.is_master() &&
                      std::ranges::count(port.slave.forward, master.name, &ForwardRule::port) > 0;
           });
}

} // namespace mcm
