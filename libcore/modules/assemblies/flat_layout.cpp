#include "modules/assemblies/flat_layout.hpp"

#include "config/model/gateway.hpp"
#include "config/plan/usage.hpp"
#include "engine/gateway/served_values.hpp"

namespace mcm::bp {

FlatLayout::FlatLayout(const Config& config)
    : read_words_(config.backplane.read_area().count()), write_words_(config.backplane.write_area().count()) {
    // Commands that are off keep their bits, so that turning one off moves no other.
    for (std::size_t number = 0; number < config.ports.size(); ++number) {
        const Port& port = config.ports[number];
        for (std::size_t index = 0; index < port.commands.size(); ++index) {
            const Command& command = port.commands[index];
            sources_.push_back({.port = number,
                                .command = index,
                                .link = own_link(command, port).value_or(port.link.value_or(Endpoint{})),
                                .unit = operation_of(command, port, config.profile()).unit,
                                .counts = port.enabled && (command.enable == Enable::continuous ||
                                                           command.enable == Enable::on_change)});
            if (const auto region = region_of(command, port, config.profile());
                region && command.enable != Enable::off && !is_write(static_cast<Function>(command.function)))
                sources_.back().region = *region;
        }
    }
    const TagSources polled = tag_sources(config);
    for (const Usage& use : database_usage(config)) {
        const auto source = use.tag != nullptr ? polled.find(use.tag->name) : polled.end();
        if (source == polled.end() || !use.region.overlaps(config.backplane.read_area()))
            continue;
        const Port& master = config.ports[source->second.port];
        sources_.push_back({.port = source->second.port,
                            .link = master.link_of(*source->second.tag),
                            .unit = master.unit_of(*source->second.tag),
                            .served = use.tag,
                            .region = use.own_bits(),
                            .stale_after = use.port->slave.stale_after});
    }
}

Result<> check_same_places(const Config& before, const Config& after) {
    const FlatLayout old(before);
    const FlatLayout fresh(after);
    if (old.sizes().input != fresh.sizes().input || old.sizes().output != fresh.sizes().output)
        return {};
    // What each bit speaks for, and where its words are.
    using Places = std::vector<std::pair<std::string, std::optional<Region>>>;
    const auto places_of = [](const FlatLayout& layout, const Config& config) {
        Places places;
        for (const FlatLayout::Source& source : layout.sources()) {
            const Port& port = config.ports[source.port];
            if (const Command* command = source.command ? &port.commands[*source.command] : nullptr)
                places.emplace_back(fmt::format("{} {} {} {} {}", port.name, format_endpoint(source.link),
                                                command->unit, command->function, command->address),
                                    region_of(*command, port, config.profile()));
            else
                places.emplace_back(source.served->name, source.region);
        }
        return places;
    };
    const Places was = places_of(old, before);
    const Places is = places_of(fresh, after);
    bool moved = before.backplane.read_start != after.backplane.read_start ||
                 before.backplane.write_start != after.backplane.write_start ||
                 old.all_good_word() != fresh.all_good_word();
    for (std::size_t bit = 0; bit < was.size(); ++bit) {
        const auto& [name, region] = was[bit];
        if (bit < is.size() && is[bit].first == name)
            moved |= region && is[bit].second && is[bit].second->first_bit() != region->first_bit();
        else
            moved |= std::ranges::count(is, name, &Places::value_type::first) > 0;
    }
    return moved
               ? fail("it moves words or bits that the processor uses; change the ladder, and restart the adapter")
               : Result<>();
}

} // namespace mcm::bp
