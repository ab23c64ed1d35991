#pragma once

#include "base/result.hpp"
#include "io/files/fd.hpp"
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

    virtual void set_rts(bool /*high*/) {}
    virtual bool cts() { return false; }

    /// Whether the kernel still holds bytes for the device, and whether the device says that it is still sending. A
    /// USB adapter says that late, or never.
    virtual bool has_unsent() { return false; }
    virtual bool is_sending() { return false; }

    /// Has the kernel raise and drop RTS, which it does within microseconds. False if the driver cannot.
    virtual bool use_rs485(Duration /*before*/, Duration /*after*/, bool /*inverted*/) { return false; }

    /// The other end is not reading, and what waits for it is stale.
    virtual void discard_unread() {}
};

/// An opened port, or why not.
struct OpenedPort {
    std::unique_ptr<SerialPort> port{};
    std::string error{};
    /// Another program has it; it is worth trying again.
    bool busy = false;
    /// If that showed only once the port was open: its descriptor, to be handed to the next try.
    Fd waiting{};
    /// It is no pseudo-terminal.
    bool is_real = false;
};

struct PortOptions {
    /// It is opened for reading alone.
    bool passive = false;
    /// The transceiver sends while RTS is off.
    bool rts_invert = false;
    bool checks_parity = false;
};

/// Opens and locks the port at `path`. Linux raises RTS at every open, so a port that another program holds is not
/// opened if that can be seen beforehand, and otherwise only once.
OpenedPort open_serial_port(const std::string& path, const SerialFormat& format, const PortOptions& options,
                            Fd waiting = {});

/// Makes a pseudo-terminal and a link to it at `path`, which is removed with the port.
OpenedPort create_pty(const std::string& path);

/// Sets a port's format by libserialport. False if the library does not take the path.
bool set_format_with_library(const std::string& path, const SerialFormat& format);
/// A port on a terminal's descriptor. A pseudo-terminal has no `path` for the library and neither parity nor a
/// character size, and is excused them. What the port changes of the driver's modes is put back when it goes.
std::unique_ptr<SerialPort> adopt_terminal(Fd terminal, std::optional<std::string> path,
                                           const PortOptions& options);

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
