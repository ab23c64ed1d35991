#pragma once

#include "protocol/ethernet_ip/assemblies.hpp"
#include "protocol/ethernet_ip/identity.hpp"

namespace mcm::enip {

/// The three numbers that name a connection.
struct Triad {
    std::uint16_t connection = 0;
    std::uint16_t vendor = 0;
    std::uint32_t serial = 0;

    bool operator==(const Triad&) const = default;
    static Triad read(Reader& reader) { return {reader.u16(), reader.u16(), reader.u32()}; }
    ByteBuffer encode() const { return Writer().u16(connection).u16(vendor).u32(serial).finish(); }
};

/// The Connection Manager's extended status, which a processor shows as the module's fault code.
enum class Fault : std::uint16_t {
    duplicate = 0x100,
    already_owned = 0x106,
    unknown_connection = 0x107,
    rpi = 0x111,
    vendor_or_product = 0x114,
    device_type = 0x115,
    revision = 0x116,
    transport_class = 0x11C,
    trigger = 0x11D,
    variable_output = 0x11F,
    variable_input = 0x120,
    output_type = 0x123,
    input_type = 0x124,
    redundant_owner = 0x125,
    configuration_size = 0x126,
    output_size = 0x127,
    input_size = 0x128,
    configuration_path = 0x129,
    output_path = 0x12A,
    input_path = 0x12B,
    multiplier = 0x133,
    bad_segment = 0x315,
};

struct Refusal {
    Fault fault;
    /// For the user: the cause, and what to set.
    std::string why;
    /// For a wrong size, the right one in bytes.
    std::optional<std::uint16_t> size{};

    CipReply reply(const Triad& triad) const;
};

/// A request for a connection. It points into the bytes that it was read from.
struct ForwardOpen {
    struct Direction {
        std::chrono::microseconds rpi{};
        std::uint16_t parameters = 0;
    };

    std::uint32_t input_id = 0;
    Triad triad;
    std::uint8_t multiplier = 0;
    Direction output;
    Direction input;
    std::uint8_t transport = 0;
    Bytes path;

    static ForwardOpen read(Reader& reader);
    /// Empty if an adapter with this identity and these assemblies can grant it.
    std::optional<Refusal> check(const Identity& identity, Sizes sizes) const;
};

/// What a packet carries before its image: a sequence count, and towards us the run bit's four bytes too.
inline constexpr std::size_t input_header = 2;
inline constexpr std::size_t output_header = 6;

} // namespace mcm::enip
