#pragma once

#include "base/result.hpp"
#include "os/fd.hpp"
#include "protocol/serial_format.hpp"

#include <memory>
#include <vector>

namespace mcm {

/// An open, configured serial port: its descriptor and its modem lines. The defaults are a port that has none.
class SerialPort {
public:
    virtual ~SerialPort() = default;

    virtual int fd() const = 0;

    /// Sets the format and reads it back. A driver that settles for something else is an error.
    virtual Result<> configure(const SerialFormat& format) = 0;

    virtual void set_rts(bool /*high*/) {}
    virtual bool cts() { return false; }

    /// Whether the last bit has left.
    virtual bool drained() { return true; }

    /// Has the kernel raise and drop RTS, which it does within microseconds. False if the driver cannot.
    virtual bool use_rs485(Duration /*before*/, Duration /*after*/) { return false; }

    /// The other end is not reading, and what waits for it is stale.
    virtual void discard_unread() {}
};

/// An opened port, or why not.
struct OpenedPort {
    std::unique_ptr<SerialPort> port{};
    std::string error{};
    /// Another program has it; it is worth trying again.
    bool busy = false;
};

/// Opens and locks the port at `path`. A passive one is opened for reading alone, and has RTS low.
OpenedPort open_serial_port(const std::string& path, const SerialFormat& format, bool passive);

/// Makes a pseudo-terminal and a link to it at `path`, which is removed with the port.
OpenedPort create_pty(const std::string& path);

/// The adapter over libserialport. Null if the library does not take the path.
std::unique_ptr<SerialPort> open_with_libserialport(const std::string& path, bool passive);

/// A terminal with plain termios. A pseudo-terminal has neither parity nor a character size, and is excused them.
std::unique_ptr<SerialPort> open_with_termios(Fd terminal, bool is_pty);

/// An error unless a driver that was asked for `wanted` has it. Rates within 1% are the same rate.
Result<> check_format(const SerialFormat& wanted, const SerialFormat& got);

/// Sets two things that libserialport does not. Parity is checked, so that a character which fails it spoils its
/// frame. And VMIN is 1, or a read of an idle line would return 0, as one of an unplugged line does.
void complete_settings(int fd);

/// For a port that is open: whether its transmitter is empty, and SerialPort::use_rs485.
bool transmitter_empty(int fd);
bool enable_rs485(int fd, Duration before, Duration after);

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
