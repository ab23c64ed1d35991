#pragma once

#include "protocol/ethernet_ip/wire.hpp"

namespace mcm::enip {

/// CIP's Identity object.
struct Identity {
    enum class State : std::uint8_t { unconnected = 0x30, running = 0x61, idle = 0x71 };

    static constexpr std::uint16_t device_type = 12; // a communications adapter
    static constexpr std::uint16_t product_code = 1;
    static constexpr std::uint8_t major_revision = 1;
    static constexpr std::uint8_t minor_revision = 1;

    /// ODVA gives these out, and 0 is nobody's.
    std::uint16_t vendor = 0;
    std::uint32_t serial = 1;
    std::string name = "mcm-bp";

    /// Empty for an attribute that the object lacks.
    ByteBuffer attribute(std::size_t number, State state) const;
    ByteBuffer all_attributes(State state) const;
};

} // namespace mcm::enip
