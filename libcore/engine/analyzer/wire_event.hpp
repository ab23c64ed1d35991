#pragma once

#include "data/records/record.hpp"
#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus/traffic.hpp"

namespace mcm {

/// When something was overheard. A dump or a log has no times, and none are made up for it.
using Stamp = std::optional<WallTime>;

/// Where it was overheard. A serial bus has no client and no server.
struct Route {
    std::string client{};
    std::string server{};
    /// The endpoint by which a master would reach the same devices, where that is known.
    std::string link{};
    Framing framing = Framing::rtu;
    /// Those that the user accepts.
    QuirkSet quirks{};
};

/// A frame, noise or a signal on the wire. Requests count as sent, as their master would see them.
struct WireEvent {
    Stamp time;
    const Route& route;
    Traffic traffic;
    Bytes raw;
    /// Null unless the bytes are an intact frame.
    const Frame* frame = nullptr;
    /// Shaped like a frame, but its check fails.
    bool corrupt = false;
};

/// Takes what an analyzer finds: the traffic as it passes, and the records made of it.
class Watcher : public SilentRecorder {
public:
    virtual void saw(const WireEvent& /*event*/) {}
};

/// The framers count on the monotonic clock; a capture's own times stand in for it.
inline Instant as_instant(WallTime time) {
    return Instant(time.time_since_epoch());
}

} // namespace mcm
