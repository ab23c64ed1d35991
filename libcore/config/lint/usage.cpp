#include "config/lint/usage.hpp"

#include "config/lint/lint.hpp"
#include "config/model/status_block.hpp"
#include "config/model/table_map.hpp"

namespace mcm {
namespace {

void add_table(std::vector<Usage>& uses, const Origin& origin, std::string_view key, int pointer, std::size_t words,
               std::string who) {
    if (pointer != no_pointer && words > 0)
        uses.push_back(
            {Usage::Kind::status_table, word_region(pointer, words), std::move(who), "", origin.at(key)});
}

void add_master(std::vector<Usage>& uses, const Port& port, const Config& config) {
    add_table(uses, port.origin, "error_pointer", port.master.error_pointer, port.commands.size(),
              port.name + " error list");
    add_table(uses, port.origin, "slave_status_pointer", port.master.slave_status_pointer, slave_status_words,
              port.name + " unit states");
    for (std::size_t index = 0; index < port.commands.size(); ++index) {
        const Command& command = port.commands[index];
        if (command.enable == Enable::off || !command.db || !is_sound(command, port, config))
            continue;
        const Operation operation = operation_of(command, port, config.profile());
        const Address address{table_of(operation.function).value_or(Table::holding), operation.address};
        uses.push_back({is_write(operation.function) ? Usage::Kind::write_command : Usage::Kind::read_command,
                        *region_of(command, port, config.profile()), fmt::format("{} command {}", port.name, index),
                        fmt::format("unit {}, {}", command.unit, format_address(address)), command.origin.at("db"),
                        &command});
    }
}

void add_slave(std::vector<Usage>& uses, const Port& port, const Config& config) {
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
        const bool apart = !config.overlays(port) && tag.unit && *tag.unit != number(first_unit(port.units()));
        if (apart || !map.on_database(tag.address.table) || tag.origin.refused("address"))
            continue;
        uses.push_back({Usage::Kind::slave_tag, map.locate(tag.address, registers_of(tag, port)),
                        fmt::format("{} tag {}", port.name, tag.name), format_type(tag.codec.type),
                        tag.origin.at("address"), nullptr, false, &tag});
    }
}

} // namespace

std::vector<Usage> database_usage(const Config& config) {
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
            add_slave(uses, port, config);
    }
    std::ranges::stable_sort(uses, {}, [](const Usage& use) { return use.region.first_bit(); });
    return uses;
}

} // namespace mcm
