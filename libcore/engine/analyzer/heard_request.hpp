#pragma once

#include "engine/analyzer/wire_event.hpp"
#include "protocol/modbus/framing.hpp"

namespace mcm {

/// A reply, kept until it is known whose it is.
struct HeardReply {
    Unit unit;
    std::uint16_t transaction;
    ByteBuffer pdu;
    Stamp time;

    Frame frame() const { return {unit, pdu, transaction}; }
};

/// A request, with all that has been learnt of its fate.
struct HeardRequest {
    Unit unit;
    std::uint16_t transaction;
    ByteBuffer pdu;
    Stamp time;
    std::optional<std::size_t> side;
    /// A damaged frame arrived with this request's unit and function, so it was probably the reply.
    bool damaged = false;
    /// A damaged frame had the length of the reply too, so no other reply is to come.
    bool is_spent = false;
    /// Another request followed within the shortest timeout, which suggests a second master.
    bool interrupted = false;
    /// Another request followed later than that, so the master had given up on this one.
    bool was_passed = false;
    /// A reply came that could as well be another request's.
    bool had_unsure_reply = false;
    /// It fits in all but its transaction id, and is used if the request ends without one that has the right id.
    std::optional<HeardReply> wrong_id_reply{};
    ByteBuffer heard{};
    /// The capture cut short a packet that may have held the reply.
    bool reply_cut = false;
};

/// Whether a PDU has a length that its function allows in this direction.
bool has_valid_length(Bytes pdu, Direction direction);
/// A request with a standard function's code and a length of its vendor's own.
bool is_vendor_form(Bytes request);
/// How a reply suits a request, once the route's quirks are allowed for. A vendor's request takes any length.
Outcome judge_reply(Bytes request, Bytes reply, const Route& route);
/// "hr:16-17", or the PDU in hexadecimal.
std::string describe_request(Bytes request);

} // namespace mcm
