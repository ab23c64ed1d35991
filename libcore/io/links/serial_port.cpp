#include "io/links/serial_port.hpp"

#include "io/links/port_holders.hpp"
#include "io/process/log.hpp"

#include <fcntl.h>
#include <filesystem>
#include <linux/major.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

namespace mcm {
namespace {

constexpr Duration lock_poll = 20ms;
/// Looking for a holder that has no lock takes much longer.
constexpr Duration holder_poll = 250ms;

bool is_pty(const struct stat& file) {
    const unsigned number = major(file.st_rdev);
    return number >= UNIX98_PTY_SLAVE_MAJOR && number < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

std::string held_by(const std::string& path, std::string_view holder) {
    return fmt::format("{} is held by {}", path, holder);
}

std::string device_name(const std::string& path) {
    std::error_code error;
    return std::filesystem::canonical(path, error).filename();
}

OpenedPort refusal(const std::string& path, const struct stat& file, int error) {
    std::string advice = "check the path";
    if (error == ENOENT || error == ENODEV || error == ENXIO)
        advice = "plug the adapter in, or see mcm-master ports for those present";
    if (error == EACCES || error == EPERM)
        advice = S_ISCHR(file.st_mode) ? access_advice(path, file) : "check the path, and the permissions along it";
    if (S_ISCHR(file.st_mode) && is_kernel_console(file))
        advice = "it is the kernel's console; take its console= off the kernel's command line";
    return {.error = fmt::format("cannot open {}: {}; {}", path, error_text(error), advice)};
}

void warn_of_sharers(const std::string& path, const struct stat& file, const std::optional<Holder>& holder) {
    if (is_kernel_console(file))
        say(fmt::format(
            "warning: {} is the kernel's console, whose messages go onto the bus; take its console= off "
            "the kernel's command line",
            path));
    if (holder)
        say(fmt::format("warning: {} also has {} open, and may take the bytes that are meant for us",
                        holder->text(), path));
}

} // namespace

OpenedPort open_serial_port(const std::string& path, const SerialFormat& format, const LineOptions& options,
                            Fd waiting) {
    struct stat file{};
    const bool exists = ::stat(path.c_str(), &file) == 0;
    if (const auto locker = exists ? lock_holder(file) : std::nullopt)
        return {.error = held_by(path, locker->text()), .busy_for = lock_poll, .waiting = std::move(waiting)};
    // Whatever made a pseudo-terminal usually holds it open, and does no harm.
    const bool is_real = S_ISCHR(file.st_mode) && !is_pty(file);
    const std::optional<Holder> holder = is_real ? other_holder(path, file) : std::nullopt;
    if (holder && holder->is_getty())
        return {.error =
                    fmt::format("{}, a getty that would answer on the bus; stop it, usually with sudo systemctl "
                                "mask --now serial-getty@{}",
                                held_by(path, holder->text()), device_name(path))};

    Fd terminal =
        waiting
            ? std::move(waiting)
            : Fd(::open(path.c_str(), (options.passive ? O_RDONLY : O_RDWR) | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    if (!terminal && errno == EBUSY)
        return {.error = held_by(path, holder ? holder->text() : "another program, perhaps ModemManager"),
                .busy_for = holder_poll};
    if (!terminal)
        return refusal(path, file, errno);
    stop_echo(terminal.get()); // before all else, since each microsecond counts
    if (::isatty(terminal.get()) == 0)
        return {.error = fmt::format("{} is not a serial port; mcm-master ports lists those present", path)};
    // The table of locks does not show those of another container.
    if (::flock(terminal.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return {.error = held_by(path, "another program"), .busy_for = holder_poll, .waiting = std::move(terminal)};
    ::fstat(terminal.get(), &file); // the path may have appeared only just now
    auto port =
        adopt_terminal(std::move(terminal), is_pty(file) ? std::nullopt : std::optional(path), format, options);
    if (!port)
        return {.error = fmt::format("cannot set {} to {} {}: {}", path, format.baud, format.frame_text(),
                                     port.error().message)};
    if (is_real)
        warn_of_sharers(path, file, holder);
    return {.port = std::move(*port), .is_real = !is_pty(file)};
}

Result<> check_format(const SerialFormat& wanted, const SerialFormat& got) {
    SerialFormat close_enough = got;
    if (std::abs(std::int64_t{got.baud} - wanted.baud) * 100 <= wanted.baud)
        close_enough.baud = wanted.baud;
    if (close_enough == wanted)
        return {};
    if (wanted.parity != Parity::none && got.parity == Parity::none)
        return fail("the driver set {} {} instead, so this port has no parity, like a Raspberry Pi's mini-UART; "
                    "use 8N1, or another port such as the Pi's PL011",
                    got.baud, got.frame_text());
    return fail("the driver set {} {} instead; use a format that the adapter has, or another adapter", got.baud,
                got.frame_text());
}

} // namespace mcm
