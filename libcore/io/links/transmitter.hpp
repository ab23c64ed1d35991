#pragma once

#include "io/links/serial_port.hpp"
#include "io/links/stream.hpp"

namespace mcm {

/// The handshake around sending on a serial line: raise RTS, wait, wait for CTS, send, wait for the last bit, wait,
/// drop RTS. It takes the time as an argument, and touches the hardware only through the SerialPort.
class Transmitter {
public:
    struct Actions {
        /// To be written now. Valid until the next call.
        Bytes write{};
        /// CTS never came, and what was to be sent has been dropped.
        bool no_cts = false;
        Instant wake = never;
    };

    Transmitter(SerialPort& port, const SerialFormat& format, const LineOptions& options, Tap tap = {});

    void queue(Bytes bytes) { waiting_.push(bytes); }
    Actions step(Instant now);
    /// The bytes have been handed to the driver, which can take a while. Returns when step is next due.
    Instant written(Instant now);

private:
    enum class Phase : std::uint8_t { idle, leading, sending, trailing };

    void set_rts(bool sending);
    bool has_sent(Instant now);
    void enter(Phase phase, Instant until);

    SerialPort& port_;
    SerialFormat format_;
    LineOptions options_;
    Tap tap_;
    /// Whether RTS is ours to drive, and not the kernel's or nobody's.
    bool by_hand_;
    ByteQueue waiting_;
    Phase phase_ = Phase::idle;
    Instant until_{};
    Instant give_up_{};
    /// How long the bytes being sent take on the wire, and when they would end if they had started at once.
    Duration wire_time_{};
    Instant last_bit_{};
};

} // namespace mcm
