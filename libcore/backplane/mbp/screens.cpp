#include "backplane/mbp/screens.hpp"

#include "console/screens.hpp"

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

std::string devices_screen(const MbpMemory& memory) {
    Lines lines;
    for (std::size_t device = 0; device < memory.device_count(); ++device) {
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

std::string command_status_screen(const MbpMemory& memory) {
    return table(memory, "MASTER COMMAND STATUS", mbp::command_status,
                 std::min<std::size_t>(memory[mbp::command_count], mbp::most_commands), WordStyle::hex);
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
    return fields_screen("MODBUS PLUS STATUS", lines);
}

} // namespace

std::vector<ExtraKey> mbp_screens(const std::function<MbpMemory()>& memory) {
    const auto key = [&memory](char letter, std::string_view label, std::string (*screen)(const MbpMemory&)) {
        return ExtraKey{letter, label, [memory, screen] { return screen(memory()); }};
    };
    return {
        key('E', "Command status", command_status_screen), key('G', "Global in data", global_in_screen),
        key('L', "Device definitions", devices_screen),    key('O', "Input file and global output", files_screen),
        key('X', "Event command bits", event_bits_screen), key('1', "Modbus Plus status", node_screen)};
}

std::span<const std::string_view> mbp_analyzer_levels() {
    static constexpr auto levels = std::to_array<std::string_view>(
        {"Token passes", "Master commands sent", "Slave commands received", "Slave responses sent",
         "Master responses received", "Transactions given up", "Peer status", "Counters", "Resets",
         "Global data sent", "Global data received"});
    return levels;
}

} // namespace mcm::bp
