// Uses the kernel's termios2, which takes any baud rate. Its header cannot be mixed with <termios.h>.

#include "io/links/serial_port.hpp"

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
    settings.c_cflag = CREAD | CLOCAL | (named != named_rates.end() ? named->second : BOTHER) |
                       size_flags[static_cast<std::size_t>(format.data_bits - 5)] |
                       parity_flags[static_cast<std::size_t>(format.parity)] |
                       (format.stop_bits == 2 ? CSTOPB : 0U);
    settings.c_ispeed = settings.c_ospeed = static_cast<speed_t>(format.baud);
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

constexpr std::uint32_t rts_polarity = SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND;

class TerminalPort final : public SerialPort {
public:
    TerminalPort(Fd terminal, std::optional<std::string> path, const PortOptions& options)
        : terminal_(std::move(terminal)), path_(std::move(path)), options_(options) {
        // An FTDI chip otherwise holds what it receives, and its word that it has sent, for up to 16 ms.
        lowered_latency_ = set_low_latency(true);
    }
    ~TerminalPort() override {
        if (path_)
            ::ioctl(fd(), TCFLSH, TCOFLUSH); // or closing would wait for bytes that cannot leave
        if (lowered_latency_)
            set_low_latency(false);
        if (original_rs485_)
            ::ioctl(fd(), TIOCSRS485, &*original_rs485_);
    }
    TerminalPort(const TerminalPort&) = delete;
    TerminalPort& operator=(const TerminalPort&) = delete;

    int fd() const override { return terminal_.get(); }

    Result<> configure(const SerialFormat& format, bool checks_parity) override {
        const SerialFormat wanted = path_ ? format : SerialFormat{format.baud, 8, Parity::none, format.stop_bits};
        termios2 settings = raw_settings(wanted);
        // The library opens the port once more and raises RTS, which a listener must never do.
        if (path_ && !options_.passive && set_format_with_library(*path_, format) &&
            ::ioctl(fd(), TCGETS2, &settings) != 0)
            return Error{error_text()};
        // The library cannot clear CRTSCTS, since it looks for it in c_iflag. With HUPCL, closing would turn an
        // inverted transceiver on for good.
        settings.c_cflag &= ~(CRTSCTS | (options_.rts_invert ? HUPCL : 0U));
        settings.c_iflag = IGNBRK | (checks_parity ? INPCK : 0U);
        settings.c_oflag = settings.c_lflag = 0;
        // Otherwise a read of an idle line would return 0, as one of an unplugged line does.
        settings.c_cc[VMIN] = 1;
        settings.c_cc[VTIME] = 0;
        if (::ioctl(fd(), TCSETS2, &settings) != 0 || ::ioctl(fd(), TCGETS2, &settings) != 0) {
            // qemu-user has only the older call, which does for a pseudo-terminal, whose rate means nothing.
            if (errno == ENOSYS && !path_ && ::ioctl(fd(), TCSETS, &settings) == 0)
                return {};
            return Error{error_text()};
        }
        ::ioctl(fd(), TCFLSH, TCIFLUSH); // what came before we asked is no reply
        if ((settings.c_cflag & CRTSCTS) != 0)
            return fail("the driver keeps hardware flow control on");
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

    bool has_unsent() override {
        int queued = 0;
        return ::ioctl(fd(), TIOCOUTQ, &queued) == 0 && queued > 0;
    }

    bool is_sending() override {
        int line_status = 0;
        return ::ioctl(fd(), TIOCSERGETLSR, &line_status) == 0 && (line_status & TIOCSER_TEMT) == 0;
    }

    bool use_rs485(Duration before, Duration after, bool inverted) override {
        serial_rs485 original{};
        if (::ioctl(fd(), TIOCGRS485, &original) != 0)
            return false;
        serial_rs485 wanted = original;
        // A board that is already in RS-485 mode knows its own polarity, unless the user says otherwise.
        if ((wanted.flags & SER_RS485_ENABLED) == 0 || inverted)
            wanted.flags = (wanted.flags & ~rts_polarity) | SER_RS485_ENABLED |
                           (inverted ? SER_RS485_RTS_AFTER_SEND : SER_RS485_RTS_ON_SEND);
        wanted.delay_rts_before_send =
            static_cast<std::uint32_t>(std::chrono::ceil<std::chrono::milliseconds>(before).count());
        wanted.delay_rts_after_send =
            static_cast<std::uint32_t>(std::chrono::ceil<std::chrono::milliseconds>(after).count());
        serial_rs485 got = wanted;
        if (::ioctl(fd(), TIOCSRS485, &got) == 0 &&
            ((got.flags ^ wanted.flags) & (SER_RS485_ENABLED | rts_polarity)) == 0 &&
            got.delay_rts_before_send == wanted.delay_rts_before_send &&
            got.delay_rts_after_send == wanted.delay_rts_after_send) {
            original_rs485_ = original;
            return true;
        }
        ::ioctl(fd(), TIOCSRS485, &original); // the driver lacks that polarity, or cut the delays short
        return false;
    }

private:
    /// False if it was so already, or the driver has no such mode.
    bool set_low_latency(bool low) const {
        serial_struct serial{};
        if (::ioctl(fd(), TIOCGSERIAL, &serial) != 0 ||
            ((serial.flags & static_cast<int>(ASYNC_LOW_LATENCY)) != 0) == low)
            return false;
        serial.flags ^= static_cast<int>(ASYNC_LOW_LATENCY);
        return ::ioctl(fd(), TIOCSSERIAL, &serial) == 0;
    }

    Fd terminal_;
    std::optional<std::string> path_;
    PortOptions options_;
    bool lowered_latency_ = false;
    std::optional<serial_rs485> original_rs485_;
};

} // namespace

std::unique_ptr<SerialPort> adopt_terminal(Fd terminal, std::optional<std::string> path,
                                           const PortOptions& options) {
    return std::make_unique<TerminalPort>(std::move(terminal), std::move(path), options);
}

} // namespace mcm
