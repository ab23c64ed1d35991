#include "config/module_formats/mbp_tables.hpp"

namespace mcm::mbp {
namespace {

constexpr std::size_t carried_words = 8;
constexpr std::size_t devices_in_block = 16;
constexpr std::size_t commands_in_block = 25;
constexpr std::array enable_codes{Enable::off, Enable::continuous, Enable::event};

Position position_of(std::size_t word) {
    return {static_cast<int>(word), 1};
}

/// The modules take a time of 0 as one second.
Duration timeout_of(std::uint16_t word) {
    return word == 0 ? 1s : word * 1ms;
}

template <typename... Values>
void put_row(WordBuffer& words, std::size_t first, Values... values) {
    ((words[first++] = static_cast<std::uint16_t>(values)), ...);
}

std::int64_t time_word(Duration time, const Origin& origin, std::string_view key, Findings& findings) {
    if (time % 1ms != Duration::zero() || time > 65535ms)
        findings.add("undeployable", origin.at(key),
                     "the module counts {} in whole milliseconds, up to 65535; round it", key);
    return std::min<std::int64_t>(time / 1ms, 65535);
}

void write_port(const Port& port, WordBuffer& words, Findings& findings) {
    const PlusSettings& plus = port.plus;
    const std::size_t mapped = std::min(plus.input_map.size(), file_words);
    put_row(words, node, plus.node.value_or(number(first_unit(port.units()))), plus.global_length,
            time_word(plus.global_interval, port.origin, "global_interval", findings), mapped, 0,
            time_word(plus.global_timeout, port.origin, "global_timeout", findings));
    put_row(words, device_count, std::min(port.devices.size(), most_devices),
            std::min(port.commands.size(), most_commands), plus.paths,
            time_word(port.master.timeout, port.origin, "timeout", findings));
    for (std::size_t index = 0; index < mapped; ++index)
        put_row(words, input_file_map + index, plus.input_map[index]);

    if (port.devices.size() > most_devices)
        findings.add("undeployable", port.origin.table(),
                     "the commands reach {} devices, and the module holds {}; remove some", port.devices.size(),
                     most_devices);
    for (std::size_t index = 0; index < words[device_count]; ++index) {
        const RemoteDevice& device = port.devices[index];
        std::vector<int> route = device.route;
        route.resize(route_steps);
        put_row(words, devices + index * row_words, route[0], route[1], route[2], route[3], route[4], 0,
                device.global_length, device.global_db);
    }
    for (std::size_t index = 0; index < words[command_count]; ++index) {
        const Command& command = port.commands[index];
        put_row(words, commands + index * row_words,
                std::ranges::find(enable_codes, command.enable) - enable_codes.begin(),
                std::min(command.db.value_or(0), 65535),
                std::min<std::int64_t>(std::chrono::ceil<std::chrono::seconds>(command.interval).count(), 65535),
                command.count, command.swap, command.device.value_or(0), command.function, command.address);
        // A bad row must stay one, even where its words would not show what is wrong.
        if (command.is_garbled() || (command.fault != Status::ok && command.fault != Status::bad_function &&
                                     command.fault != Status::bad_count && command.fault != Status::bad_db))
            put_row(words, commands + index * row_words + row_count, 0);
    }
}

Command command_at(Words database, std::size_t first, Findings& findings) {
    const Words row = database.subspan(first, row_words);
    Command command{.function = row[row_function],
                    .address = row[row_address],
                    .count = row[row_count],
                    .db = row[row_db],
                    .interval = row[row_interval] * 1s,
                    .device = row[row_device],
                    .origin = Origin(position_of(first))};
    if (row[row_enable] < enable_codes.size()) {
        command.enable = enable_codes[row[row_enable]];
    } else {
        command.fault = Status::bad_enable;
        findings.add("bad-enable", position_of(first), "the enable code is {}; give 0, 1 or 2", row[row_enable])
            .with(command.fault);
    }
    if (row[row_swap] <= static_cast<unsigned>(Swap::bytes)) {
        command.swap = static_cast<Swap>(row[row_swap]);
    } else {
        command.fault = Status::bad_swap;
        findings.add("bad-swap", position_of(first + row_swap), "the swap code is {}; give 0 to 3", row[row_swap])
            .with(command.fault);
    }
    return command;
}

RemoteDevice device_at(Words database, std::size_t first) {
    const Words row = database.subspan(first, row_words);
    RemoteDevice device{.route = {row.begin(), row.begin() + route_steps},
                        .global_length = row[device_global_length],
                        .global_db = row[device_global_db],
                        .origin = Origin(position_of(first))};
    while (!device.route.empty() && device.route.back() == 0)
        device.route.pop_back();
    return device;
}

} // namespace

std::vector<std::uint16_t> words_in_block(int id) {
    std::vector<std::uint16_t> words;
    const auto add_rows = [&words](std::size_t table, int block, std::size_t rows,
                                   std::size_t length = carried_words) {
        for (std::size_t row = 0; row < rows; ++row)
            for (std::size_t word = 0; word < length; ++word)
                words.push_back(static_cast<std::uint16_t>(
                    table + (static_cast<std::size_t>(block) * rows + row) * row_words + word));
    };
    if (id == 9000) {
        words = {write_start,         write_count,         read_start,
                 read_count,          fail_count,          node,
                 global_out_length,   global_out_interval, input_file_length,
                 input_file_interval, global_in_timeout,   device_count,
                 command_count,       master_paths,        command_timeout};
        add_rows(input_file_map, 0, 1, file_words);
    } else if (id > 9000) {
        add_rows(devices, id - 9100, devices_in_block);
    } else {
        add_rows(commands, id - 6000, commands_in_block);
    }
    return words;
}

Port with_devices(Port port) {
    for (Command& command : port.commands) {
        if (command.device && !command.link)
            continue;
        const RemoteDevice wanted{.route = {command.unit == 0 ? 255 : command.unit, 1},
                                  .link = command.link,
                                  .unit = UnitSet().set(static_cast<std::size_t>(command.unit))};
        const auto found = std::ranges::find(port.devices, wanted);
        command.device = static_cast<int>(found - port.devices.begin());
        if (found == port.devices.end())
            port.devices.push_back(wanted);
    }
    return port;
}

WordBuffer write_tables(const Config& config, Findings& findings) {
    WordBuffer words(database_size);
    const Backplane& areas = config.backplane;
    put_row(words, read_start, areas.read_start, areas.read_count, 0, areas.write_start, areas.write_count, 0,
            areas.fail_count);
    if (!config.ports.empty())
        write_port(with_devices(config.ports.front()), words, findings);
    return words;
}

Config read_tables(Words database, Findings& findings) {
    Config config;
    config.module.profile = *find_profile("mvi56-mbp");
    config.backplane = {.read_start = database[read_start],
                        .read_count = database[read_count],
                        .write_start = database[write_start],
                        .write_count = database[write_count],
                        .fail_count = database[fail_count],
                        .origin = Origin(position_of(read_start))};

    Port& port = config.ports.emplace_back(Port{.name = "port1", .link = *parse_endpoint("mbplus:segment")});
    port.origin = Origin(position_of(node));
    port.master.timeout = timeout_of(database[command_timeout]);
    const Words map =
        database.subspan(input_file_map, std::min<std::size_t>(database[input_file_length], file_words));
    port.plus = {.node = database[node],
                 .paths = database[master_paths] == 0 ? PlusSettings().paths : database[master_paths],
                 .global_length = database[global_out_length],
                 .global_interval = database[global_out_interval] * 1ms,
                 .global_timeout = timeout_of(database[global_in_timeout]),
                 .input_map = {map.begin(), map.end()}};
    for (std::size_t index = 0; index < std::min<std::size_t>(database[device_count], most_devices); ++index)
        port.devices.push_back(device_at(database, devices + index * row_words));
    for (std::size_t index = 0; index < std::min<std::size_t>(database[command_count], most_commands); ++index)
        port.commands.push_back(command_at(database, commands + index * row_words, findings));
    return config;
}

Images blocks_of(Words database) {
    Images images;
    for (const int id : configuration_blocks) {
        WordBuffer& image = images.emplace_back(WordBuffer{static_cast<std::uint16_t>(id)});
        for (const std::uint16_t word : words_in_block(id))
            image.push_back(database[word]);
        image.resize(output_words);
    }
    return images;
}

Result<WordBuffer> tables_from(const Images& images) {
    WordBuffer database(database_size);
    for (const int id : configuration_blocks) {
        const auto image =
            std::ranges::find(images, id, [](const WordBuffer& each) { return std::abs(as_signed(each.at(0))); });
        if (image == images.end())
            return fail("block {} is missing; an mvi56-mbp has 9000, 9100 to 9103 and 6000 to 6007", id);
        // A block that the module wrote back has its id twice.
        std::size_t at = as_signed(image->front()) < 0 ? 2 : 1;
        for (const std::uint16_t word : words_in_block(id))
            database[word] = at < image->size() ? (*image)[at++] : 0;
    }
    return database;
}

} // namespace mcm::mbp
