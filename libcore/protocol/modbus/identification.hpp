#pragma once

#include "protocol/modbus/pdu.hpp"

#include <map>
#include <optional>

namespace mcm {

// Read Device Identification: function 43, MEI type 14.

enum class IdentificationLevel : std::uint8_t { basic = 1, regular, extended, single };

inline ByteBuffer identification_request(IdentificationLevel level, std::uint8_t first_object) {
    return {0x2B, 0x0E, static_cast<std::uint8_t>(level), first_object};
}

/// The objects of one reply.
struct IdentificationPage {
    std::map<std::size_t, ByteBuffer> objects;
    /// Where to ask next, if more follow.
    std::optional<std::uint8_t> next;
};

/// Empty if the reply is malformed.
inline std::optional<IdentificationPage> parse_identification(Bytes reply) {
    constexpr std::size_t header_size = 7;
    if (reply.size() < header_size || reply[1] != 0x0E)
        return std::nullopt;
    IdentificationPage page;
    if (reply[4] != 0)
        page.next = reply[5];
    Bytes rest = reply.subspan(header_size);
    for (std::size_t left = reply[6]; left > 0; --left) {
        if (rest.size() < 2 || rest.size() < std::size_t{2} + rest[1])
            return std::nullopt;
        append(page.objects[rest[0]], rest.subspan(2, rest[1]));
        rest = rest.subspan(std::size_t{2} + rest[1]);
    }
    return page;
}

} // namespace mcm
