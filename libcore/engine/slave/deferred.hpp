#pragma once

#include "data/records/record.hpp"
#include "protocol/modbus/address.hpp"
#include "protocol/modbus/framing.hpp"
#include "protocol/modbus/pdu.hpp"

#include <functional>
#include <optional>
#include <string>

namespace mcm {

/// Who a slave's client is.
struct Caller {
    /// Empty on a serial line.
    std::string address{};
    /// From its certificate.
    std::string subject{};
    std::string role{};
    bool may_write = true;

    /// The fields that its certificate adds to the record of a write.
    std::vector<Field> fields() const {
        Row row;
        return subject.empty() && role.empty()
                   ? row.fields
                   : row.text("subject", subject).add("role", role.empty() ? Value() : Value(role)).fields;
    }
};

/// A request whose reply must come from a device. The client's session shares it with whoever asks that device.
struct Deferred {
    Unit unit{};
    Pdu request{};
    Caller client{};
    /// Nobody waits for the reply to a broadcast.
    bool is_broadcast = false;
    /// Whose tables a write belongs to.
    Unit served_unit{};
    Instant arrived{};

    /// The client has left or moved on, so what has not been sent yet must not be.
    bool abandoned = false;
    /// Empty until it is known. A request that gets none has one of no bytes.
    std::optional<Pdu> reply{};
    /// Set by the session, and called once the reply is known.
    std::function<void()> on_reply{};
};

/// One request, for as long as a server has it in hand.
struct Exchange {
    Frame frame;
    const Caller& client;
    Pdu& reply;
    /// When it came from the client, which may be long before its turn.
    Instant arrived{};
    /// Whose tables it is for.
    Unit served_unit{};
    bool is_broadcast = false;
    /// It is a broadcast, and has been recorded for another unit.
    bool is_recorded = false;
    /// It is a write that its device has taken, so it is stored without another check.
    bool is_confirmed = false;
    /// It has gone to the processor, and its reply waits.
    bool is_held = false;
    /// Set by whoever has passed it on to a device.
    std::shared_ptr<Deferred> deferred{};

    /// What must be kept of it until a device has answered.
    std::shared_ptr<Deferred> to_deferred() const {
        return std::make_shared<Deferred>(
            Deferred{frame.unit, Pdu(frame.pdu), client, is_broadcast, served_unit, arrived});
    }
};

} // namespace mcm
