#pragma once

#include "base/text.hpp"
#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus/status.hpp"

namespace mcm {

/// What a newcomer most likely got wrong, if a request failed in this way. Empty if there is no telling.
inline std::string advice_on(Status status, const Endpoint& link, Unit unit, std::optional<Address> address) {
    if (const auto meant =
            status == Status::illegal_address && address ? meant_as_reference(*address) : std::nullopt)
        return fmt::format(
            "{0} is offset {1} on the wire; for the reference in a manual, write {1} alone, which is {2}",
            format_address(*address), address->offset, format_address(*meant));
    if (status != Status::no_reply || link.is_plus())
        return "";
    if (!link.is_serial())
        return fmt::format("unit {} is silent; mcm-master scan {} finds those that answer", number(unit),
                           printable(format_endpoint(link)));
    return fmt::format("unit {} is silent at {} {}; check the wiring, or find the settings and the unit with "
                       "mcm-master scan {}:{},auto",
                       number(unit), link.format.baud, link.format.frame_text(),
                       link.framing == Framing::ascii ? "ascii" : "rtu", printable(link.path));
}

} // namespace mcm
