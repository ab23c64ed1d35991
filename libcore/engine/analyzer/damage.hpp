#pragma once

// What a frame was before it was damaged, as far as its remains show. This only ever casts or lifts doubt: no value
// is taken from such bytes.

#include "engine/analyzer/heard_request.hpp"

namespace mcm {

/// Whether noise is too much to be a line's idle bytes or a spike, and so may be a whole request to this unit.
bool could_hide_request(Bytes noise, const Frame& reply, Framing framing);
/// Whether noise shows the unit and the function of this reply, or passes its CRC once it is given them.
bool resembles_request(Bytes noise, const Frame& reply, Framing framing);
/// Whether noise has the start and the length of the reply to this request, but for a byte or two.
bool resembles_reply(Bytes noise, const Frame& request, Framing framing);
/// Whether noise is this very request with one byte changed, lost or added, as before a retry.
bool is_damaged_copy(Bytes noise, const Frame& request);

} // namespace mcm
