#include "modules/mbp/module.hpp"

#include "config/module_formats/mbp_tables.hpp"

namespace mcm::bp {
namespace {

Slots general_settings(std::size_t offset) {
    Slots slots;
    for (const char* name : {"write_start", "write_count", "read_start", "read_count", "fail_count", "node",
                             "global_out_length", "global_out_interval", "input_file_length", "input_file_interval",
                             "global_in_timeout", "device_count", "command_count", "paths", "timeout"})
        slots.push_back({name, offset++});
    slots.push_back({"input_file_map", offset, mbp::file_words});
    return slots;
}

} // namespace

const Layout& mbp_layout() {
    using enum Flow;
    static const Slots listed{{"count", 1}, {"commands", 2, 60}};

    static const Layout layout{
        .types =
            {
                {"data",
                 -1,
                 20,
                 paging,
                 {{"data", 1, 200}, {"event_bits", 201, 13}, {"global_out", 216, 32}},
                 {{"data", 2, 200},
                  {"module_status", 202},
                  {"peer_status", 203},
                  {"token_passes", 204},
                  {"token_time", 205},
                  {"error_counters", 206, 3},
                  {"master_paths", 209, 4},
                  {"slave_paths", 213, 4},
                  {"global_out_status", 217},
                  {"input_file", 218, 32}}},
                {"settings", 9000, 9000, module_request, general_settings(1)},
                {"devices", 9100, 9103, module_request, {{"rows", 1, 128}}},
                {"commands", 6000, 6007, module_request, {{"rows", 1, 200}}},
                {"settings_back", -9000, -9000, module_request, {}, general_settings(2)},
                {"devices_back", -9103, -9100, module_request, {}, {{"rows", 2, 128}}},
                {"commands_back", -6007, -6000, module_request, {}, {{"rows", 2, 200}}},
                {"user_commands", 9002, 9002, processor_command, {{"count", 1}, {"rows", 2, 60}}},
                {"execute_commands", 9003, 9003, processor_command, listed},
                {"set_enable", 9010, 9012, processor_command, listed},
                {"status",
                 9500,
                 9500,
                 module_report,
                 {},
                 {{"global_in_status", 2, 70}, {"module_status", 72, 30}, {"global_in_counters", 102, 70}}},
                {"command_status", 9501, 9501, module_report, {}, {{"commands", 2, 200}}},
                {"write_configuration", 9997, 9997, processor_command},
                {"warm_boot", 9998, 9998, processor_command},
                {"cold_boot", 9999, 9999, processor_command},
            },
        .fixed = Geometry{mbp::block_words, 250, mbp::output_words},
    };
    return layout;
}

} // namespace mcm::bp
