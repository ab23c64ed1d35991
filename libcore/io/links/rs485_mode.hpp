#pragma once

#include "base/time.hpp"

#include <linux/serial.h>

#include <array>
#include <cstdint>

namespace mcm {

/// The kernel's RS-485 mode on one port. In it the driver switches RTS around each transmission, within
/// microseconds, and ignores a program's own changes of RTS. The mode outlives the program that set it, so this
/// remembers what was found.
class Rs485Mode {
public:
    /// The flags that a run found, and those that it set. Stored with the port, it lets the next run tell what a
    /// killed run left from a mode that the board is meant to have. It is zeros while nothing is changed.
    using Note = std::array<std::uint8_t, 2>;

    Rs485Mode(int fd, Note left_behind);

    /// The board has the mode on by itself.
    bool was_on() const { return (found_.flags & SER_RS485_ENABLED) != 0; }
    bool was_inverted() const { return was_on() && (found_.flags & SER_RS485_RTS_AFTER_SEND) != 0; }

    // With `echo`, the receiver stays on while sending, if the driver has a say in that.

    /// False if the driver lacks the mode or that polarity, or cuts the delays short.
    bool turn_on(Duration before, Duration after, bool inverted, bool echo);
    /// False if the driver keeps it on.
    bool turn_off();
    void leave_as_found(bool echo);

    /// Sets the mode again if another program has changed it. True if one had.
    bool undo_changes();
    Note note() const;

private:
    void set(serial_rs485 wanted);

    int fd_;
    serial_rs485 found_{};
    serial_rs485 current_{};
};

} // namespace mcm
