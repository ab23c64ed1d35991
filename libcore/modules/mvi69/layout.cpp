#include "modules/mvi69/module.hpp"

namespace mcm::bp {

const Layout& mvi69_layout() {
    using enum Flow;
    static const Slots event{{"db", 1}, {"count", 2}, {"swap", 3}, {"function", 4}, {"address", 5}};
    static const Slots event_result{{"result", 2}, {"queued", 3}};
    static const Slots units{{"count", 1}, {"units", 2, 60}};
    static const Slots unit_states{{"first", 2}, {"count", 3}, {"states", 4, 58}};
    static const Slots commands_result{{"added", 2}, {"queued", 3}};
    static const Slots data_event{
        {"unit", 1}, {"function", 2}, {"address", 3}, {"count", 4}, {"data", 5, Slot::rest}};
    static const Slots file_info{{"slot", 1},        {"input_size", 2}, {"output_size", 3},
                                 {"file_status", 4}, {"size", 5, 2},    {"crc", 7, 2}};
    static const Slots file_data{{"offset", 1, 2}, {"length", 3, 2}, {"text", 5, Slot::rest}};
    static const Slots file_wanted{{"offset", 2, 2}, {"length", 4, 2}, {"offset_again", 6, 2}};
    static const Slots passed{{"count", 2}, {"address", 3}, {"data", 4, Slot::rest}};

    static const Layout layout{
        .types =
            {
                // The module's 10,000 words end at block 167; the rest are for generic.
                {"data", 0, 999, paging, {{"data", 1, Slot::rest}}, {{"data", 2, Slot::rest}}},
                {"dummy", -999, -1, paging},
                {"initialize", -1999, -1000, module_request, {{"data", 1, Slot::rest}}},
                {"event", 1000, 1255, processor_request, event, event_result},
                {"event", 2000, 2255, processor_request, event, event_result, 1},
                {"disable_slaves", 3000, 3000, processor_request, units, {{"count", 2}}},
                {"disable_slaves", 3100, 3100, processor_request, units, {{"count", 2}}, 1},
                {"enable_slaves", 3001, 3001, processor_request, units, {{"count", 2}}},
                {"enable_slaves", 3101, 3101, processor_request, units, {{"count", 2}}, 1},
                {"slave_status", 3002, 3006, processor_request, {}, unit_states},
                {"slave_status", 3102, 3106, processor_request, {}, unit_states, 1},
                {"command_control", 5001, 5006, processor_request, {{"commands", 1, 6}}, commands_result},
                {"command_control", 5101, 5106, processor_request, {{"commands", 1, 6}}, commands_result, 1},
                {"event_with_data", 8000, 8000, processor_request, data_event, {{"error", 2}}},
                {"event_with_data", 8001, 8001, processor_request, data_event, {{"error", 2}}, 1},
                {"event_status",
                 8100,
                 8100,
                 processor_request,
                 {},
                 {{"port1_state", 2}, {"port1_error", 3}, {"port2_state", 4}, {"port2_error", 5}}},
                {"file_info", 9000, 9000, module_request, file_info},
                {"file_info", -9000, -9000, module_request, file_info},
                {"file_data", 9001, 9001, module_request, file_data, file_wanted},
                {"file_data", -9001, -9001, module_request, file_data, file_wanted},
                {"status",
                 9250,
                 9250,
                 processor_request,
                 {},
                 with_status({}, 2, status_layout(generic_profile(), 2))},
                {"set_active",
                 9500,
                 9500,
                 processor_request,
                 {{"port1_active", 1},
                  {"port1_commands", 2, 20},
                  {"port2_active", 22},
                  {"port2_commands", 23, 20}}},
                {"get_active",
                 9501,
                 9501,
                 processor_request,
                 {},
                 {{"port1_active", 2},
                  {"port1_commands", 3, 20},
                  {"port2_active", 23},
                  {"port2_commands", 24, 20}}},
                {"pass_words", 9956, 9956, module_request, {}, passed},
                {"pass_floats", 9957, 9957, module_request, {}, passed},
                {"pass_coil", 9958, 9958, module_request, {}, passed},
                {"pass_coils",
                 9959,
                 9959,
                 module_request,
                 {},
                 {{"count", 2}, {"address", 3}, {"data", 4, 25}, {"mask", 29, 25}}},
                {"pass_read_write", 9961, 9961, module_request, {}, passed},
                {"pass_function_99", 9970, 9970, module_request, {}, {{"count", 2}, {"address", 3}}},
                {"set_time", 9972, 9972, processor_request, {{"time", 1, 7}}},
                {"get_time", 9973, 9973, processor_request, {}, {{"time", 2, 7}}},
                {"reset_status", 9997, 9997, processor_request, {{"module", 1}, {"port1", 2}, {"port2", 3}}},
                {"warm_boot", 9998, 9998, processor_command},
                {"cold_boot", 9999, 9999, processor_command},
            },
        .idle_ids = {-1, -2},
    };
    return layout;
}

} // namespace mcm::bp
