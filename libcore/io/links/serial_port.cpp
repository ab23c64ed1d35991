#include "io/links/serial_port.hpp"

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
std::optional<std::string> lock_holder(const struct stat& file) {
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
    return std::nullopt;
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

OpenedPort open_serial_port(const std::string& path, const SerialFormat& format, const PortOptions& options,
                            Fd waiting) {
    const auto held_by = [&path](std::string_view holder) { return fmt::format("{} is held by {}", path, holder); };
    struct stat file{};
    if (const auto holder = ::stat(path.c_str(), &file) == 0 ? lock_holder(file) : std::nullopt)
        return {.error = held_by(*holder), .busy = true, .waiting = std::move(waiting)};
    Fd terminal =
        waiting
            ? std::move(waiting)
            : Fd(::open(path.c_str(), (options.passive ? O_RDONLY : O_RDWR) | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    if (!terminal || ::fstat(terminal.get(), &file) != 0)
        return refusal(path, errno);
    if (::isatty(terminal.get()) == 0)
        return {.error = fmt::format("{} is not a serial port; mcm-master ports lists those present", path)};
    // The table of locks does not show those of another container.
    if (::flock(terminal.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return {.error = held_by("another program"), .busy = true, .waiting = std::move(terminal)};
    if (const int rts = TIOCM_RTS; options.passive && !options.rts_invert)
        ::ioctl(terminal.get(), TIOCMBIC, &rts);

    auto port = adopt_terminal(std::move(terminal), is_pty(file) ? std::nullopt : std::optional(path), options);
    if (const Result<> configured = port->configure(format, options.checks_parity); !configured)
        return {.error = fmt::format("cannot set {} to {} {}: {}", path, format.baud, format.frame_text(),
                                     configured.error().message)};
    return {.port = std::move(port), .is_real = !is_pty(file)};
}

Result<> check_format(const SerialFormat& wanted, const SerialFormat& got) {
    SerialFormat close_enough = got;
    if (std::abs(std::int64_t{got.baud} - wanted.baud) * 100 <= wanted.baud)
        close_enough.baud = wanted.baud;
    if (close_enough == wanted)
        return {};
    if (wanted.parity != Parity::none && got.parity == Parity::none)
        return fail("the driver set {} {} instead, so this port has no parity, like a Raspberry Pi's mini-UART; "
                    "use a format without parity, or another port such as the Pi's PL011",
                    got.baud, got.frame_text());
    return fail("the driver set {} {} instead; use a format that the adapter has, or another adapter", got.baud,
                got.frame_text());
}

} // namespace mcm
