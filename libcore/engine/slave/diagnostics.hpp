#pragma once

#include "protocol/modbus/function.hpp"
#include "protocol/modbus/operation.hpp"

namespace mcm {

/// Functions 8, 11 and 12: the serial line's counters and event log, the loop-back and listen-only mode.
struct Diagnostics {
    std::uint16_t bus_messages = 0;
    std::uint16_t bus_errors = 0;
    std::uint16_t exceptions = 0;
    std::uint16_t own_messages = 0;
    std::uint16_t unanswered = 0;
    std::uint16_t busy = 0;
    bool listen_only = false;
    /// Requests that were carried out, and the latest events, in a ring.
    std::uint16_t completed = 0;
    std::array<std::uint8_t, 64> events{};
    std::size_t logged = 0;

    void log(unsigned event) { events[logged++ % events.size()] = static_cast<std::uint8_t>(event); }
    void note_request(bool broadcast) { log(0x80U | (broadcast ? 0x40U : 0U) | (listen_only ? 0x20U : 0U)); }
    void note_reply(Function function, Status status);
    Status report_events(Bytes request, Pdu& reply) const;

    /// Listen-only mode silences the port for everyone, so it is entered only where `may_mute`.
    Status handle(Bytes request, Pdu& reply, bool may_mute);

    /// The one request that is still carried out in listen-only mode.
    static bool is_restart(Bytes request);
};

} // namespace mcm
