#include "modules/mbp/screens.hpp"

#include "base/grid.hpp"
#include "engine/console/screens.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace mcm::bp {
namespace {

using Lines = std::vector<std::pair<std::string, std::string>>;

std::string table(const MbpMemory& memory, std::string_view title, std::size_t first, std::size_t count,
                  WordStyle style) {
    return words_screen(title, memory.words(first, count), first, style);
}

std::string global_in_screen(const MbpMemory& memory) {
    return table(memory, "GLOBAL IN STATUS", mbp::global_in_status, mbp::most_devices, WordStyle::hex) +
           table(memory, "GLOBAL IN COUNTERS", mbp::global_in_counters, mbp::most_devices, WordStyle::decimal);
}

std::size_t devices_in(const MbpMemory& memory) {
    return memory.device_count();
}

std::size_t commands_in(const MbpMemory& memory) {
    return std::min<std::size_t>(memory[mbp::command_count], mbp::most_commands);
}

std::string devices_page(const MbpMemory& memory, std::size_t first) {
    Lines lines;
    for (std::size_t device = first; device < std::min(first + list_page, devices_in(memory)); ++device) {
        const Words row = memory.device_row(device);
        lines.emplace_back(fmt::format("Device {}", device),
                           fmt::format("route {}, {} global words at {}", fmt::join(row.first(route_steps), "."),
                                       row[mbp::device_global_length], row[mbp::device_global_db]));
    }
    return fields_screen("DEVICE DEFINITIONS", lines);
}

std::string files_screen(const MbpMemory& memory) {
    return table(memory, "INPUT FILE MAP", mbp::input_file_map, mbp::file_words, WordStyle::decimal) +
           table(memory, "INPUT FILE", mbp::input_file, mbp::file_words, WordStyle::decimal) +
           table(memory, "GLOBAL OUTPUT", mbp::global_out, mbp::file_words, WordStyle::decimal);
}

std::string event_bits_screen(const MbpMemory& memory) {
    Lines lines;
    for (std::size_t first = 0; first < mbp::most_commands; first += 16)
        lines.emplace_back(fmt::format("Commands {} to {}", first + 15, first),
                           fmt::format("{:016b}", memory[mbp::event_bits + first / 16]));
    return fields_screen("EVENT COMMAND BITS", lines);
}

std::string status_of(const MbpMemory& memory, std::size_t command) {
    return fmt::format("{:04X}", memory[mbp::command_status + command]);
}

std::string command_status_page(const MbpMemory& memory, std::size_t first) {
    Lines lines;
    for (std::size_t command = first; command < std::min(first + list_page, commands_in(memory)); ++command)
        lines.emplace_back(fmt::format("Command {}", command), status_of(memory, command));
    return fields_screen("MASTER COMMAND STATUS", lines);
}

std::string commands_page(const MbpMemory& memory, std::size_t first) {
    std::vector<GridRow> rows;
    for (std::size_t command = first; command < std::min(first + list_page, commands_in(memory)); ++command) {
        std::vector<std::string> cells{std::to_string(command)};
        for (const std::uint16_t word :
             memory.words(mbp::commands + command * mbp::row_words, mbp::row_address + 1))
            cells.push_back(std::to_string(word));
        cells.push_back(status_of(memory, command));
        rows.push_back({std::move(cells)});
    }
    return "COMMAND LIST\n" +
           draw_grid({">#", ">ENABLE", ">DB", ">POLL", ">COUNT", ">SWAP", ">DEVICE", ">FN", ">ADDRESS", ">STATUS"},
                     rows, false);
}

/// The counters of the eight paths, from their four words.
std::string path_counters(Words words) {
    std::vector<unsigned> counters;
    for (const std::uint16_t word : words)
        counters.insert(counters.end(), {low_byte(word), high_byte(word)});
    return fmt::format("{}", fmt::join(counters, " "));
}

std::string node_screen(const MbpMemory& memory) {
    constexpr std::array<std::string_view, 5> states{"monitoring", "normal", "never getting the token",
                                                     "sole station", "duplicate address"};
    constexpr std::array<std::string_view, 6> counters{"Failures",     "Retries",     "No response",
                                                       "Good packets", "Path errors", "Exceptions"};
    const Words status = memory.words(mbp::module_status, 16);
    Lines lines{{"Node", std::to_string(memory[mbp::node])},
                {"Peer status", fmt::format("{} ({})", status[1],
                                            states[std::min<std::size_t>(status[1] / 32U, states.size() - 1)])},
                {"Token passes", std::to_string(status[2])},
                {"Token rotation", fmt::format("{} ms", status[3])},
                {"Global out status", fmt::format("{:04X}", status[15])}};
    for (std::size_t index = 0; index < counters.size(); ++index)
        lines.emplace_back(counters[index], std::to_string(index % 2 == 0 ? high_byte(status[4 + index / 2])
                                                                          : low_byte(status[4 + index / 2])));
    lines.emplace_back("Master paths 1 to 8", path_counters(status.subspan(7, 4)));
    lines.emplace_back("Slave paths 1 to 8", path_counters(status.subspan(11, 4)));
    return fields_screen("MODBUS PLUS STATUS", lines);
}

} // namespace

std::vector<ExtraKey> mbp_screens(const std::function<MbpMemory()>& memory) {
    const auto key = [&memory](char letter, std::string_view label, std::string (*screen)(const MbpMemory&)) {
        return ExtraKey{letter, label, [memory, screen] { return screen(memory()); }};
    };
    const auto list = [&memory](char letter, std::string_view label, std::size_t (*size)(const MbpMemory&),
                                std::string (*page)(const MbpMemory&, std::size_t), std::size_t skip) {
        PagedList pages{[memory, size] { return size(memory()); },
                        [memory, page](std::size_t first) { return page(memory(), first); }, skip};
        return ExtraKey{letter, label, [pages = std::move(pages)] { return pages; }};
    };
    return {list('E', "Command status", commands_in, command_status_page, 2),
            list('I', "Command list", commands_in, commands_page, 5),
            key('G', "Global in data", global_in_screen),
            list('L', "Device definitions", devices_in, devices_page, 5),
            key('O', "Input file and global output", files_screen),
            key('X', "Event command bits", event_bits_screen),
            key('1', "Modbus Plus status", node_screen)};
}

Leds mbp_leds(const MbpMemory& memory, const Health& health) {
    // By peer status: monitoring, normal, never getting the token, sole station, duplicate address.
    constexpr std::array<std::string_view, 5> patterns{"1 flash a second", "6 flashes a second", "2 flashes",
                                                       "3 flashes", "4 flashes"};
    const std::size_t state = std::min<std::size_t>(memory[mbp::module_status + 1] / 32U, patterns.size() - 1);
    // A status whose high byte is not 0 is a failure.
    const bool failing = std::ranges::any_of(memory.words(mbp::command_status, commands_in(memory)),
                                             [](std::uint16_t status) { return high_byte(status) != 0; });
    return {{"APP STATUS", health.is_up && !failing ? "flashing" : "off"},
            {"BP ACT", health.backplane_light()},
            {"OK", "green"},
            {"MBP ACT", patterns[state]}};
}

std::span<const std::string_view> mbp_analyzer_levels() {
    static constexpr auto levels = std::to_array<std::string_view>(
        {"Token passes", "Master commands sent", "Slave commands received", "Slave responses sent",
         "Master responses received", "Transactions given up", "Peer status", "Counters", "Resets",
         "Global data sent", "Global data received"});
    return levels;
}

} // namespace mcm::bp
