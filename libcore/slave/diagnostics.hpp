#pragma once

#include "protocol/operation.hpp"

namespace mcm {

/// Function 8: the serial line's counters, the loop-back and listen-only mode.
struct Diagnostics {
    std::uint16_t bus_messages = 0;
    std::uint16_t bus_errors = 0;
    std::uint16_t exceptions = 0;
    std::uint16_t own_messages = 0;
    std::uint16_t unanswered = 0;
    std::uint16_t busy = 0;
    bool listen_only = false;

    /// Listen-only mode silences the port for everyone, so it is entered only where `may_mute`.
    Status handle(Bytes request, Pdu& reply, bool may_mute);

    /// The one request that is still carried out in listen-only mode.
    static bool is_restart(Bytes request);
};

} // namespace mcm
