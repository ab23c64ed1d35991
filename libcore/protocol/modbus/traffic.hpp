#pragma once

#include "base/bytes.hpp"

#include <functional>

namespace mcm {

/// What passes on a link, as a trace or the data analyzer shows it.
enum class Traffic : std::uint8_t { sent, received, noise, rts_on, rts_off, cts };

/// The signals come without bytes. May be empty.
using Tap = std::function<void(Traffic, Bytes)>;

} // namespace mcm
