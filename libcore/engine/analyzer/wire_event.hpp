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
    /// How long a byte takes on the wire. Where the rate is not known, as at 9600 baud.
    Duration byte_time = 1146us;
    /// What the last digit of a time counts. Many logs give whole seconds.
    Duration resolution{};
    /// A log may give only the time of day. Such times measure spans, and go into no record.
    bool has_dates = true;
    /// It was read from a text file, whose bytes some other program received.
    bool is_text = false;

    bool is_mbap() const { return framing == Framing::mbap; }
    Stamp dated(Stamp time) const { return has_dates ? time : std::nullopt; }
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
