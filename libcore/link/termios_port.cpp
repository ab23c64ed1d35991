// Uses the kernel's termios2, which takes any baud rate. Its header cannot be mixed with <termios.h>.

#include "link/serial_port.hpp"

#include <asm/termbits.h>
#include <linux/serial.h>
#include <sys/ioctl.h>

#include <array>

namespace mcm {
namespace {

constexpr std::array<tcflag_t, 4> size_flags{CS5, CS6, CS7, CS8};
constexpr std::array<tcflag_t, 5> parity_flags{0, PARENB | PARODD, PARENB, PARENB | CMSPAR | PARODD,
                                               PARENB | CMSPAR};

/// Programs that read the settings the old way, stty among them, only understand these.
constexpr std::array<std::pair<int, tcflag_t>, 12> named_rates{{{110, B110},
                                                                {150, B150},
                                                                {300, B300},
                                                                {600, B600},
                                                                {1200, B1200},
                                                                {2400, B2400},
                                                                {4800, B4800},
                                                                {9600, B9600},
                                                                {19200, B19200},
                                                                {38400, B38400},
                                                                {57600, B57600},
                                                                {115200, B115200}}};

termios2 raw_settings(const SerialFormat& format) {
    const auto* named = std::ranges::find(named_rates, format.baud, &std::pair<int, tcflag_t>::first);
    termios2 settings{};
    settings.c_iflag = IGNBRK | INPCK;
    settings.c_cflag = CREAD | CLOCAL | (named != named_rates.end() ? named->second : BOTHER) |
                       size_flags[static_cast<std::size_t>(format.data_bits - 5)] |
                       parity_flags[static_cast<std::size_t>(format.parity)] |
                       (format.stop_bits == 2 ? CSTOPB : 0U);
    settings.c_ispeed = settings.c_ospeed = static_cast<speed_t>(format.baud);
    settings.c_cc[VMIN] = 1;
    return settings;
}

SerialFormat format_of(const termios2& settings) {
    const tcflag_t flags = settings.c_cflag;
    const tcflag_t parity = (flags & PARENB) != 0 ? flags & (PARENB | PARODD | CMSPAR) : 0;
    return {static_cast<int>(settings.c_ospeed),
            5 + static_cast<int>(std::ranges::find(size_flags, flags & CSIZE) - size_flags.begin()),
            static_cast<Parity>(std::ranges::find(parity_flags, parity) - parity_flags.begin()),
            (flags & CSTOPB) != 0 ? 2 : 1};
}

class TermiosPort final : public SerialPort {
public:
    TermiosPort(Fd terminal, bool is_pty) : terminal_(std::move(terminal)), is_pty_(is_pty) {}

    int fd() const override { return terminal_.get(); }

    Result<> configure(const SerialFormat& format) override {
        SerialFormat wanted = format;
        if (is_pty_)
            wanted = {format.baud, 8, Parity::none, format.stop_bits};
        termios2 settings = raw_settings(wanted);
        if (::ioctl(fd(), TCSETS2, &settings) != 0 || ::ioctl(fd(), TCGETS2, &settings) != 0)
            return Error{error_text()};
        ::ioctl(fd(), TCFLSH, TCIFLUSH); // what came before we asked is no reply
        return check_format(wanted, format_of(settings));
    }

    void set_rts(bool high) override {
        const int line = TIOCM_RTS;
        ::ioctl(fd(), high ? TIOCMBIS : TIOCMBIC, &line);
    }

    bool cts() override {
        int lines = 0;
        return ::ioctl(fd(), TIOCMGET, &lines) == 0 && (lines & TIOCM_CTS) != 0;
    }

    bool drained() override { return transmitter_empty(fd()); }
    bool use_rs485(Duration before, Duration after) override { return enable_rs485(fd(), before, after); }

private:
    Fd terminal_;
    bool is_pty_;
};

} // namespace

std::unique_ptr<SerialPort> open_with_termios(Fd terminal, bool is_pty) {
    return std::make_unique<TermiosPort>(std::move(terminal), is_pty);
}

void complete_settings(int fd) {
    termios2 settings{};
    if (::ioctl(fd, TCGETS2, &settings) != 0)
        return;
    settings.c_cc[VMIN] = 1;
    settings.c_cc[VTIME] = 0;
    settings.c_iflag = IGNBRK | INPCK;
    ::ioctl(fd, TCSETS2, &settings);
}

bool transmitter_empty(int fd) {
    int queued = 0;
    if (::ioctl(fd, TIOCOUTQ, &queued) == 0 && queued > 0)
        return false;
    // Only some drivers can tell about the shift register.
    int line_status = 0;
    return ::ioctl(fd, TIOCSERGETLSR, &line_status) != 0 || (line_status & TIOCSER_TEMT) != 0;
}

bool enable_rs485(int fd, Duration before, Duration after) {
    serial_rs485 original{};
    if (::ioctl(fd, TIOCGRS485, &original) != 0)
        return false;
    serial_rs485 wanted = original;
    // A board that is already in RS-485 mode knows its own polarity.
    if ((wanted.flags & SER_RS485_ENABLED) == 0)
        wanted.flags = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND;
    wanted.delay_rts_before_send =
        static_cast<std::uint32_t>(std::chrono::ceil<std::chrono::milliseconds>(before).count());
    wanted.delay_rts_after_send =
        static_cast<std::uint32_t>(std::chrono::ceil<std::chrono::milliseconds>(after).count());
    serial_rs485 got = wanted;
    if (::ioctl(fd, TIOCSRS485, &got) == 0 && (got.flags & SER_RS485_ENABLED) != 0 &&
        got.delay_rts_before_send == wanted.delay_rts_before_send &&
        got.delay_rts_after_send == wanted.delay_rts_after_send)
        return true;
    ::ioctl(fd, TIOCSRS485, &original); // the driver cut the delays short
    return false;
}

} // namespace mcm
