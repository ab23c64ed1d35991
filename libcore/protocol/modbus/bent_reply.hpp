#pragma once

#include "protocol/modbus/framing.hpp"
#include "protocol/modbus/operation.hpp"

namespace mcm {

// Replies that bend the specification: reading them, recognising them, and making them.

/// How wide the registers in the reply may be, for a request that asks for `width`.
Width reply_width(Width width, QuirkSet quirks);
/// The reply as the specification would have it, as far as the quirks allow. The result may be a view of `scratch`.
Bytes straighten_reply(Bytes request, Bytes reply, Width width, QuirkSet quirks, Pdu& scratch);
/// Whether a reply that bears `unit` can be that of the unit asked.
bool is_from(Unit asked, Unit unit, Framing framing, QuirkSet quirks);

/// The fewest further quirks with which the bytes that came would hold a reply to the request. Empty if none do.
QuirkSet find_cure(Framing framing, const Frame& request, Width width, Bytes heard, QuirkSet quirks);
/// Adds the cure to an exception that a quirk may avoid.
void add_cure(Outcome& refusal, Bytes request, QuirkSet quirks);

/// Appends a reply as a device with these quirks would send it.
void encode_bent_reply(Framing framing, const Frame& straight, QuirkSet quirks, ByteBuffer& out);

} // namespace mcm
