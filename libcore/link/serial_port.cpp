#include "link/serial_port.hpp"

#include "base/text.hpp"

#include <fcntl.h>
#include <fstream>
#include <linux/major.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

namespace mcm {
namespace {

bool is_pty(const struct stat& file) {
    const unsigned number = major(file.st_rdev);
    return number >= UNIX98_PTY_SLAVE_MAJOR && number < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

/// "process 412 (mcm-master)", from the kernel's table of locks.
std::string lock_holder(const struct stat& file) {
    const std::string inode = fmt::format("{:02x}:{:02x}:{}", major(file.st_dev), minor(file.st_dev), file.st_ino);
    std::ifstream locks("/proc/locks");
    for (std::string line; std::getline(locks, line);) {
        const auto fields = words_of(line); // number, kind, mode, access, process, inode
        if (fields.size() < 6 || fields[1] != "FLOCK" || fields[5] != inode)
            continue;
        std::string name;
        std::getline(std::ifstream(fmt::format("/proc/{}/comm", fields[4])), name);
        return fmt::format("process {} ({})", fields[4], printable(name));
    }
    return "another program";
}

OpenedPort refusal(const std::string& path, int error) {
    std::string_view advice = "check the path";
    if (error == ENOENT || error == ENODEV || error == ENXIO)
        advice = "plug the adapter in, or see mcm-master ports for those present";
    if (error == EACCES || error == EPERM)
        advice = "join the group that owns it, usually with sudo usermod -aG dialout $USER, and log in again";
    if (error == EBUSY)
        advice = "another program, perhaps ModemManager, has it";
    return {.error = fmt::format("cannot open {}: {}; {}", path, error_text(error), advice),
            .busy = error == EBUSY};
}

} // namespace

OpenedPort open_serial_port(const std::string& path, const SerialFormat& format, bool passive) {
    Fd terminal(::open(path.c_str(), (passive ? O_RDONLY : O_RDWR) | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    struct stat file{};
    if (!terminal || ::fstat(terminal.get(), &file) != 0)
        return refusal(path, errno);
    if (::isatty(terminal.get()) == 0)
        return {.error = fmt::format("{} is not a serial port; mcm-master ports lists those present", path)};

    const auto lock = [](int fd) { return ::flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; };
    const auto busy = [&] {
        return OpenedPort{.error = fmt::format("{} is held by {}", path, lock_holder(file)), .busy = true};
    };
    // The lock is tried before libserialport opens the port, since that already changes its settings. It is then
    // moved to the library's descriptor, where later versions of the library take it themselves.
    if (!lock(terminal.get()))
        return busy();
    if (const int rts = TIOCM_RTS; passive)
        ::ioctl(terminal.get(), TIOCMBIC, &rts); // the kernel raises it on opening
    std::unique_ptr<SerialPort> port;
    if (!is_pty(file)) {
        ::flock(terminal.get(), LOCK_UN);
        port = open_with_libserialport(path, passive);
    }
    if (!port)
        port = open_with_termios(std::move(terminal), is_pty(file));
    if (!lock(port->fd()))
        return busy();

    if (const Result<> configured = port->configure(format); !configured)
        return {.error = fmt::format("cannot set {} to {} {}: {}", path, format.baud, format.frame_text(),
                                     configured.error().message)};
    return {std::move(port)};
}

Result<> check_format(const SerialFormat& wanted, const SerialFormat& got) {
    SerialFormat close_enough = got;
    if (std::abs(std::int64_t{got.baud} - wanted.baud) * 100 <= wanted.baud)
        close_enough.baud = wanted.baud;
    if (close_enough == wanted)
        return {};
    return fail("the driver set {} {} instead; use a format that the adapter has, or another adapter", got.baud,
                got.frame_text());
}

} // namespace mcm
