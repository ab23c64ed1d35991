#include "config/plan/usage.hpp"

#include "config/model/status_block.hpp"
#include "config/model/table_map.hpp"
#include "config/plan/plan.hpp"
#include <bit>

namespace mcm {
namespace {

void add_table(std::vector<Usage>& uses, const Origin& origin, std::string_view key, int pointer, std::size_t words,
               std::string who) {
    if (pointer != no_pointer && words > 0)
        uses.push_back({.kind = Usage::Kind::status_table,
                        .region = word_region(pointer, words),
                        .who = std::move(who),
                        .position = origin.at(key),
                        .owner = Owner::status_table});
}

void add_master(std::vector<Usage>& uses, const Port& port, const Config& config) {
    // A port that has only tags keeps one status for them all.
    const std::size_t error_words = port.commands.empty() && !port.tags.empty() ? 1 : port.commands.size();
    add_table(uses, port.origin, "error_pointer", port.master.error_pointer, error_words,
              port.name + " error list");
    add_table(uses, port.origin, "slave_status_pointer", port.master.slave_status_pointer, slave_status_words,
              port.name + " unit states");
    for (std::size_t index = 0; index < port.commands.size(); ++index) {
        const Command& command = port.commands[index];
        const auto region = region_of(command, port, config.profile());
        if (command.enable == Enable::off || !region || !is_sound(command, port, config))
            continue;
        const Operation operation = operation_of(command, port, config.profile());
        const Address address{table_of(operation.function).value_or(Table::holding), operation.address};
        uses.push_back(
            {.kind = is_write(operation.function) ? Usage::Kind::write_command : Usage::Kind::read_command,
             .region = *region,
             .who = fmt::format("{} command {}", port.name, index),
             .detail = fmt::format("unit {}, {}", command.unit, format_address(address)),
             .position = command.origin.at("db"),
             .command = &command,
             .port = &port,
             .operation = operation,
             .owner = Owner::command});
    }
}

UnitSet served_units(const Port& port, const Config& config) {
    return !port.slave.unit && config.profile().serves_any_unit ? UnitSet().set() : port.units();
}

/// A unit other than the port's first has tables of its own once the file names it.
Store store_of(const Port& port, const Config& config, std::optional<Unit> named, Table table) {
    if (config.overlays(port))
        return {};
    const UnitSet units = served_units(port, config);
    if (named && (units.all() || named != first_unit(units)))
        return {&port, *named, table};
    return {.table = table};
}

void add_slave(std::vector<Usage>& uses, const Port& port, const Config& config, const TagSources& sources) {
    const TableMap map(config, port);
    const auto add_window = [&](std::string_view what, const Region& region, Table table) {
        if (region.first_word() >= config.database_words() || region.count() == 0)
            return;
        const std::size_t end = std::min(region.end_word(), config.database_words());
        uses.push_back(
            {Usage::Kind::slave_table, word_region(region.first_word(), end - region.first_word()),
             fmt::format("{} {}", port.name, what), "", port.origin.table(), nullptr,
             is_writable(table) && !port.slave.read_only && port.slave.pass_through == PassThrough::off});
    };
    for (const Table table : {Table::holding, Table::input, Table::coil, Table::discrete}) {
        const std::size_t count = table == Table::holding && port.enron_start() ? *port.enron_start() : table_size;
        if (map.on_database(table))
            add_window(name_of(table), map.locate({table, 0}, count), table);
    }
    if (const auto start = port.enron_start())
        add_window("Enron", map.locate({Table::holding, *start}, table_size - *start), Table::holding);

    for (const Tag& tag : port.tags) {
        if (tag.origin.refused("address"))
            continue;
        const bool has_value = !is_null(tag.value) || tag.signal;
        const auto named = tag.unit ? std::optional(port.unit_of(tag)) : std::nullopt;
        for (const Address address : tag.addresses())
            uses.push_back({.kind = Usage::Kind::slave_tag,
                            .region = map.locate(address, registers_of(tag, port)),
                            .who = fmt::format("{} tag {}", port.name, tag.name),
                            .detail = format_type(tag.codec.type),
                            .position = tag.origin.at("address"),
                            .tag = &tag,
                            .store = store_of(port, config, named, tag.address.table),
                            .port = &port,
                            .owner = sources.contains(tag.name) ? Owner::linked_tag
                                     : has_value                ? Owner::file
                                                                : Owner::clients});
    }
}

/// What a master port reads again and again, and puts in no `db`.
bool is_copied(const PlannedRequest& request, const Port& master, const Config& config) {
    if (!request.command)
        return true;
    const Command& command = master.commands[*request.command];
    return is_read(request.operation.function) && !command.db && command.enable == Enable::continuous &&
           is_sound(command, master, config);
}

void add_copies(std::vector<Usage>& uses, const Port& master, const Config& config) {
    const Plan plan = plan_port(master, config.profile());
    for (const Port& port : config.ports) {
        const UnitSet units = served_units(port, config);
        // A unit would lose the tags that all share, by getting tables of its own.
        if (!port.enabled || !port.serves() || (units.all() && !port.is_master() && !port.tags.empty()))
            continue;
        const RouteTable routes = route_table(config, port);
        const TableMap map(config, port);
        for (const PlannedRequest& request : plan.requests) {
            const Operation& read = request.operation;
            if (!units[number(read.unit)] || routes[number(read.unit)] || !is_copied(request, master, config))
                continue;
            const Address first{table_of(read.function).value_or(Table::holding), read.address};
            const std::string link = format_endpoint(plan.links[request.link]);
            const Origin& origin = request.command ? master.commands[*request.command].origin
                                                   : master.tags[request.tags.front().tag].origin;
            uses.push_back(
                {.kind = Usage::Kind::copy,
                 .region = map.locate(first, read.count),
                 .who = fmt::format("the copy of {}, unit {}, {}", link, number(read.unit), format_address(first)),
                 .position = origin.at("address"),
                 .store = store_of(port, config, read.unit, first.table),
                 .port = &port,
                 .operation = read,
                 .source = std::hash<std::string>{}(link + std::string(name_of(first.table))) | 1U,
                 .owner = Owner::copy});
        }
    }
}

std::vector<Usage> usage_of(const Config& config, bool with_copies) {
    const TagSources sources = tag_sources(config);
    std::vector<Usage> uses;
    const Backplane& backplane = config.backplane;
    if (backplane.write_count > 0)
        uses.push_back({Usage::Kind::write_area, backplane.write_area(), "processor", "write area",
                        backplane.origin.at("write_start")});
    if (backplane.read_count > 0)
        uses.push_back({Usage::Kind::read_area, backplane.read_area(), "processor", "read area",
                        backplane.origin.at("read_start")});
    add_table(uses, config.module.origin, "status_pointer", config.module.status_pointer,
              status_layout(config.profile(), config.ports.size()).size(), "status block");
    for (const Port& port : config.ports) {
        if (!port.enabled || port.origin.refused("role"))
            continue;
        add_table(uses, port.origin, "status_pointer", port.status_pointer, port_status_words,
                  port.name + " status");
        for (std::size_t index = 0; index < port.devices.size(); ++index)
            if (const RemoteDevice& device = port.devices[index]; device.global_length > 0)
                add_table(uses, device.origin, "global_db", device.global_db,
                          static_cast<std::size_t>(device.global_length),
                          fmt::format("{} device {} global data", port.name, index));
        if (port.polls())
            add_master(uses, port, config);
        if (!port.is_master())
            add_slave(uses, port, config, sources);
        if (with_copies && port.is_master())
            add_copies(uses, port, config);
    }
    std::ranges::stable_sort(uses, {},
                             [](const Usage& use) { return std::pair(use.store, use.region.first_bit()); });
    find_rivals(uses, sources);
    return uses;
}

} // namespace

std::vector<Usage> all_usage(const Config& config) {
    const auto serves = [](const Port& port) { return port.enabled && port.serves(); };
    return usage_of(config, std::ranges::any_of(config.ports, serves));
}

std::vector<Usage> database_usage(const Config& config) {
    std::vector<Usage> uses = usage_of(config, false);
    std::erase_if(uses, [](const Usage& use) { return use.store != Store(); });
    return uses;
}

Region Usage::own_bits() const {
    return tag != nullptr ? bits_of(*tag, region) : region;
}

Region bits_of(const Tag& tag, const Region& place) {
    const std::uint16_t mask = tag.codec.wire_mask();
    // With its bytes swapped, a field can lie in two pieces, and then counts as the whole register.
    if (mask == 0 || std::countr_zero(mask) + std::popcount(mask) + std::countl_zero(mask) != 16)
        return place;
    return Region::of(true, place.first_bit() + static_cast<std::size_t>(std::countr_zero(mask)),
                      static_cast<std::size_t>(std::popcount(mask)));
}

std::size_t max_count(const Operation& operation, const Profile& profile) {
    return operation.on_bits() ? std::min(operation.max_count(), profile.max_bits) : operation.max_count();
}

bool is_sound(const Command& command, const Port& port, const Config& config) {
    for (const std::string_view key : {"function", "address", "count", "db", "unit", "enable", "interval", "link"})
        if (command.origin.refused(key))
            return false;
    const Operation operation = operation_of(command, port, config.profile());
    const auto region = region_of(command, port, config.profile());
    return is_list_function(command.function, config.profile()) && operation.count > 0 &&
           operation.count <= max_count(operation, config.profile()) &&
           (!region || region->end_word() <= config.database_words());
}

} // namespace mcm
