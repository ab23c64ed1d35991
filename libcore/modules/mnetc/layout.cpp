#include "modules/mnetc/module.hpp"

namespace mcm::bp {

const Layout& mnetc_layout() {
    using enum Flow;
    static const Slots event{{"ip", 1, 4}, {"service_port", 5}, {"unit", 6},      {"db", 7},
                             {"count", 8}, {"swap", 9},         {"function", 10}, {"address", 11}};
    static const Slots sequenced_event = [] {
        Slots slots = event;
        slots.push_back({"sequence", 12});
        return slots;
    }();
    static const Slots client_status{{"id", 2},
                                     {"command_requests", 3},
                                     {"command_responses", 4},
                                     {"command_errors", 5},
                                     {"configuration_errors", 10},
                                     {"current_error", 11},
                                     {"last_error", 12},
                                     {"error_list", 13, 16}};
    static const Slots passed{{"count", 2}, {"address", 3}, {"data", 4, 245}};

    static const Layout layout{
        .types =
            {
                {"data",
                 -1,
                 50,
                 paging,
                 {{"data", 1, 200}, {"command_bits", 201, 30}, {"priority_read", 247}},
                 with_status({{"data", 2, 200}}, 202, status_layout(**find_profile("mvi56e-mnetc"), 0))},
                {"initialize", 1000, 1049, module_request, {{"data", 1, 200}}},
                {"event", 2000, 2029, processor_request, event, {{"result", 2}}},
                {"client_status", 3000, 3029, processor_request, {}, client_status},
                {"server_status", 3100, 3100, processor_request, {}, {{"id", 2}, {"mnet", 6, 4}, {"mbap", 16, 4}}},
                {"sequenced_event", 4000, 4029, processor_request, sequenced_event, {{"result", 2}}},
                {"sequence_results", 4100, 4129, processor_request, {}, {{"count", 2}, {"results", 3, 30}}},
                {"queue_status", 4200, 4200, processor_request, {}, {{"clients", 2, 30}}},
                {"command_control",
                 5001,
                 5016,
                 processor_request,
                 {{"client", 1}, {"commands", 2, 16}},
                 {{"added", 2}}},
                {"pass_words", 9956, 9956, module_request, {}, passed},
                {"pass_floats", 9957, 9957, module_request, {}, passed},
                {"pass_coil", 9958, 9958, module_request, {}, passed},
                {"pass_coils",
                 9959,
                 9959,
                 module_request,
                 {},
                 {{"count", 2}, {"address", 3}, {"data", 4, 50}, {"mask", 54, 50}}},
                {"pass_masks", 9960, 9960, module_request, {}, passed},
                {"pass_read_write", 9961, 9961, module_request, {}, passed},
                {"pass_function_99", 9970, 9970, module_request, {}, {{"count", 2}, {"address", 3}}},
                {"set_ip", 9990, 9990, processor_request, {{"ip", 1, 4}}, {{"ip", 2, 4}}},
                {"get_ip", 9991, 9991, processor_request, {}, {{"ip", 2, 4}}},
                {"pass_message", 9996, 9996, module_request, {}, {{"bytes", 2}, {"message", 4, 245}}},
                {"reset_status", 9997, 9997, processor_command},
                {"warm_boot", 9998, 9998, processor_command},
                {"cold_boot", 9999, 9999, processor_command},
            },
        .fixed = Geometry{200, 250, 248},
        .id_word = 249,
    };
    return layout;
}

} // namespace mcm::bp
