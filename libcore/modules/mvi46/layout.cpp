#include "modules/mvi46/module.hpp"

namespace mcm::bp {

/// The processor's blocks start at word 7800 of M1, and the module's at word 0 of M0.
const Layout& mvi46_layout() {
    using enum Flow;
    static const Slots event{{"db", 1}, {"count", 2}, {"swap", 3}, {"unit", 4}, {"function", 5}, {"address", 6}};
    static const Slots units{{"count", 1}, {"units", 2, 126}};
    static const Slots configuration{{"backplane", 1, 10},
                                     {"port1", 11, 30},
                                     {"port2", 41, 30},
                                     {"port1_commands", 71, 1000},
                                     {"port2_commands", 1071, 1000}};

    static const Layout layout{
        .types =
            {
                {"event", 1000, 1000, processor_request, event, {{"result", 1}}},
                {"event", 2000, 2000, processor_request, event, {{"result", 1}}, 1},
                {"disable_slaves", 3000, 3000, processor_request, units, {{"count", 1}}},
                {"disable_slaves", 3100, 3100, processor_request, units, {{"count", 1}}, 1},
                {"enable_slaves", 3001, 3001, processor_request, units, {{"count", 1}}},
                {"enable_slaves", 3101, 3101, processor_request, units, {{"count", 1}}, 1},
                {"command_control", 5001, 5006, processor_request, {{"commands", 1, 6}}, {{"added", 1}}},
                {"command_control", 5101, 5106, processor_request, {{"commands", 1, 6}}, {{"added", 1}}, 1},
                {"configuration_request",
                 9000,
                 9000,
                 module_request,
                 {},
                 {{"port1_errors", 2}, {"port2_errors", 3}}},
                {"configuration", 9001, 9001, module_report, configuration, configuration},
                {"write_configuration", 9997, 9997, processor_command},
                {"warm_boot", 9998, 9998, processor_command},
                {"cold_boot", 9999, 9999, processor_command},
            },
    };
    return layout;
}

} // namespace mcm::bp
