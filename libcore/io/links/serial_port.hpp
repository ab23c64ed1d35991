#pragma once

#include "base/result.hpp"
#include "io/files/fd.hpp"
#include "io/links/stream.hpp"
#include "protocol/modbus/serial_format.hpp"

#include <memory>
#include <vector>

namespace mcm {

/// An open, configured serial port: its descriptor and its modem lines. The defaults are a port that has none.
class SerialPort {
public:
    virtual ~SerialPort() = default;

    virtual int fd() const = 0;

    /// Sets the format and reads it back. A driver that settles for something else is an error.
    /// With `checks_parity`, a character that fails it is read as 0.
    virtual Result<> configure(const SerialFormat& format, bool checks_parity) = 0;

    /// Puts back whatever another program has changed. True if that was a setting; an error if the port has gone.
    virtual Result<bool> undo_changes() { return false; }

    /// Whether the kernel switches the transceiver. If not, switch_transmitter does so by RTS.
    virtual bool is_kernel_switching() const { return false; }
    virtual void switch_transmitter(bool /*on*/) {}
    virtual bool cts() { return false; }

    /// Whether the kernel still holds bytes for the device, and whether the device says that it is still sending. A
    /// USB adapter says that late, or never.
    virtual bool has_unsent() { return false; }
    virtual bool is_sending() { return false; }

    /// The other end is not reading, and what waits for it is stale.
    virtual void discard_unread() {}
};

/// An opened port, or why not.
struct OpenedPort {
    std::unique_ptr<SerialPort> port{};
    std::string error{};
    /// Another program has it; it is worth trying again after this long.
    std::optional<Duration> busy_for{};
    /// If that showed only once the port was open: its descriptor, to be handed to the next try.
    Fd waiting{};
    /// It is no pseudo-terminal.
    bool is_real = false;
};

/// Opens and locks the port at `path`. Linux raises RTS at every open, so a port that another program holds is not
/// opened if that can be seen beforehand, and otherwise only once.
OpenedPort open_serial_port(const std::string& path, const SerialFormat& format, const LineOptions& options,
                            Fd waiting = {});

/// Makes a pseudo-terminal and a link to it at `path`, which is removed with the port.
OpenedPort create_pty(const std::string& path);

/// Sets a port's format by libserialport. False if the library does not take the path.
bool set_format_with_library(const std::string& path, const SerialFormat& format);
/// A terminal echoes until it is told not to, which on a busy bus sends the bus's bytes back onto it. This tells
/// it, and drops the echo that has not left yet.
void stop_echo(int fd);
/// Puts a terminal into the state that the format and the options give, whatever it was left in. A pseudo-terminal
/// has no `path` for the library and neither parity nor a character size, and is excused them. When the port goes,
/// the driver's modes are put back, but the terminal stays raw: it would otherwise echo at the next open.
Result<std::unique_ptr<SerialPort>> adopt_terminal(Fd terminal, std::optional<std::string> path,
                                                   const SerialFormat& format, const LineOptions& options);

/// An error unless a driver that was asked for `wanted` has it. Rates within 1% are the same rate.
Result<> check_format(const SerialFormat& wanted, const SerialFormat& got);

struct PortInfo {
    std::string path;
    std::string description;
    /// Under /dev/serial/by-id: the same whichever socket the adapter is in.
    std::string stable_path{};
    std::string usb_id{};
    std::string serial_number{};
};

std::vector<PortInfo> list_serial_ports(const std::string& sysfs = "/sys/class/tty",
                                        const std::string& dev = "/dev");

} // namespace mcm
