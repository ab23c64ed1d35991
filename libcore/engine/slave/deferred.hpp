#pragma once

#include "data/records/record.hpp"
#include "protocol/modbus/address.hpp"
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

    /// The client has left or moved on, so what has not been sent yet must not be.
    bool abandoned = false;
    /// Empty until it is known. A request that gets none has one of no bytes.
    std::optional<Pdu> reply{};
    /// Set by the session, and called once the reply is known.
    std::function<void()> on_reply{};
};

} // namespace mcm
