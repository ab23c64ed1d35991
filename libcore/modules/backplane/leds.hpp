#pragma once

#include "data/records/record.hpp"

#include <array>
#include <string>
#include <string_view>
#include <vector>

// The lights on a module's front.

namespace mcm::bp {

/// What the modules' LEDs are worked out from.
struct Health {
    enum class Processor : std::uint8_t { awaited, exchanging, failed };

    /// The module has its configuration and has opened its ports.
    bool is_up = false;
    Processor processor = Processor::awaited;
    /// The ports have stopped for want of the processor.
    bool is_stopped = false;
    /// A command's status is not 0, or a slave's last reply was an exception.
    bool has_port_error = false;
    /// Whether each of the first two ports has had traffic since the LEDs were last looked at.
    std::array<bool, 2> traffic{};

    std::string_view port_light(std::size_t slot) const { return traffic[slot] ? "green" : "off"; }
    std::string_view backplane_light() const { return processor == Processor::exchanging ? "flashing" : "off"; }
};

struct Led {
    /// As it is printed on the module.
    std::string_view label;
    std::string_view state;
};

using Leds = std::vector<Led>;

std::string leds_screen(const Leds& leds);
/// A `leds` record, in which the label BP ACT is the field bp_act.
Row leds_record(const Leds& leds);

} // namespace mcm::bp
