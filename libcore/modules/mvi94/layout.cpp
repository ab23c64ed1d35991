#include "modules/mvi94/module.hpp"

namespace mcm::bp {

const Layout& mvi94_layout() {
    using enum Flow;
    static const Slots passed{{"count", 1}, {"address", 2}, {"data", 3, 2}};

    static const Layout layout{
        .types =
            {
                {"data", 1, 666, paging, {{"data", 1, 6}}, {{"data", 2, 6}}},
                {"null", 0, 0, paging},
                {"event",
                 1000,
                 1255,
                 processor_request,
                 {{"db", 1}, {"count", 2}, {"swap", 3}, {"function", 4}, {"address", 5}},
                 {{"result", 2}}},
                {"command_control", 2001, 2006, processor_request, {{"commands", 1, 6}}, {{"added", 2}}},
                {"pass_words", 9956, 9956, module_request, {}, passed},
                {"pass_floats", 9957, 9957, module_request, {}, passed},
                {"pass_coil", 9958, 9958, module_request, {}, passed},
                {"pass_masks", 9960, 9960, module_request, {}, passed},
                {"warm_boot", 9998, 9998, processor_command},
                {"cold_boot", 9999, 9999, processor_command},
            },
        .fixed = Geometry{6, 8, 7},
        .idle_ids = {0, 0},
    };
    return layout;
}

} // namespace mcm::bp
