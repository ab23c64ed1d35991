// The one place that puts a port into a known state, keeps it so, and puts the driver's modes back.
//
// It uses the kernel's termios2, which takes any baud rate. That header cannot be mixed with <termios.h>.

#include "io/links/rs485_mode.hpp"
#include "io/links/serial_port.hpp"

#include <asm/termbits.h>
#include <linux/serial_core.h>
#include <sys/ioctl.h>

#include <array>
#include <cstring>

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

/// Linux stores 19 control characters with a port, and has a meaning for 17. The last two hold Rs485Mode's note.
constexpr std::size_t note_at = 17;
static_assert(note_at + Rs485Mode::Note().size() <= NCCS);

void set_format(termios2& settings, const SerialFormat& format) {
    const auto* named = std::ranges::find(named_rates, format.baud, &std::pair<int, tcflag_t>::first);
    settings.c_cflag = (named != named_rates.end() ? named->second : BOTHER) |
                       size_flags[static_cast<std::size_t>(format.data_bits - 5)] |
                       parity_flags[static_cast<std::size_t>(format.parity)] |
                       (format.stop_bits == 2 ? CSTOPB : 0U);
    settings.c_ispeed = settings.c_ospeed = static_cast<speed_t>(format.baud);
}

termios2 settings_of(int fd) {
    termios2 settings{};
    ::ioctl(fd, TCGETS2, &settings);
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

/// A 16550 divides its clock by a whole number, and its driver reports the rate that was asked for whatever comes
/// of that. Chips with a faster clock may have finer divisors, of which Linux tells nothing.
int true_rate(int reported, const serial_struct& uart) {
    if (uart.type < PORT_8250 || uart.type > PORT_16550A || uart.baud_base <= 0 || reported <= 0)
        return reported;
    // setserial can make 38400 stand for a divisor of its own.
    const bool is_custom = (static_cast<unsigned>(uart.flags) & ASYNC_SPD_MASK) == ASYNC_SPD_CUST;
    if (reported == 38400 && is_custom && uart.custom_divisor > 0)
        return uart.baud_base / uart.custom_divisor;
    if (uart.baud_base > 460800)
        return reported;
    return uart.baud_base / std::max(1, (uart.baud_base + reported / 2) / reported);
}

/// On a Raspberry Pi's two UARTs, the RS-485 mode calls RTS on when the pin is high, and all else when it is low.
bool has_reversed_rs485_polarity(const serial_struct& uart) {
    const bool is_mini_uart = uart.type == PORT_16550 && uart.xmit_fifo_size == 8;
    return uart.type == PORT_AMBA || is_mini_uart;
}

class TerminalPort final : public SerialPort {
public:
    TerminalPort(Fd terminal, std::optional<std::string> path)
        : terminal_(std::move(terminal)), path_(std::move(path)), settings_(settings_of(fd())),
          rs485_(fd(), {settings_.c_cc[note_at], settings_.c_cc[note_at + 1]}) {}

    ~TerminalPort() override {
        if (path_) {
            ::ioctl(fd(), TCFLSH, TCOFLUSH); // or closing would wait for bytes that cannot leave
            ::ioctl(fd(), TIOCNXCL);
        }
        if (lowered_latency_)
            set_low_latency(false);
        if (is_kernel_switching_ || rts_ != is_rts_on_at_rest_)
            rest_rts(); // RTS takes this level once the kernel's mode is off
        rs485_.leave_as_found(false);
        if (settings_.c_cc[note_at] != settings_.c_cc[note_at + 1]) {
            settings_.c_cc[note_at] = settings_.c_cc[note_at + 1] = 0;
            ::ioctl(fd(), TCSETS2, &settings_);
        }
    }
    TerminalPort(const TerminalPort&) = delete;
    TerminalPort& operator=(const TerminalPort&) = delete;

    Result<> prepare(const SerialFormat& format, const LineOptions& options) {
        if (Result<> chosen = choose_direction_control(options); !chosen)
            return chosen;
        // The library opens the port once more and raises RTS, which a listener must never do.
        const bool has_format = path_ && !options.passive && set_format_with_library(*path_, format);
        if (has_format) {
            rest_rts();
            settings_ = settings_of(fd());
        }
        // An FTDI chip otherwise holds what it receives, and its word that it has sent, for up to 16 ms.
        lowered_latency_ = set_low_latency(true);
        // A pseudo-terminal would stay exclusive after a kill, since its other end keeps it open.
        if (path_)
            ::ioctl(fd(), TIOCEXCL);
        // The library has only the usual rates.
        if (has_format && check_format(format, format_of(settings_)))
            return apply(format, options.checks_parity);
        return configure(format, options.checks_parity);
    }

    int fd() const override { return terminal_.get(); }

    Result<> configure(const SerialFormat& format, bool checks_parity) override {
        const SerialFormat wanted = path_ ? format : SerialFormat{format.baud, 8, Parity::none, format.stop_bits};
        set_format(settings_, wanted);
        return apply(wanted, checks_parity);
    }

    Result<bool> undo_changes() override {
        termios2 now{};
        if (::ioctl(fd(), TCGETS2, &now) != 0)
            return Error{error_text()};
        const bool had_other_settings = std::memcmp(&now, &settings_, sizeof now) != 0;
        if (had_other_settings && (::ioctl(fd(), TCSETS2, &settings_) != 0 || ::ioctl(fd(), TCGETS2, &now) != 0 ||
                                   std::memcmp(&now, &settings_, sizeof now) != 0))
            return fail("its settings cannot be put back");
        const bool had_other_mode = rs485_.undo_changes();
        // Merely opening the port, as stty does, raises RTS.
        if (rts_ && !is_kernel_switching_ && has_line(TIOCM_RTS) != *rts_)
            set_rts(*rts_);
        return had_other_settings || had_other_mode;
    }

    bool is_kernel_switching() const override { return is_kernel_switching_; }
    void switch_transmitter(bool on) override { set_rts(on != is_rts_on_at_rest_); }

    bool cts() override { return has_line(TIOCM_CTS); }

    bool has_unsent() override {
        int queued = 0;
        return ::ioctl(fd(), TIOCOUTQ, &queued) == 0 && queued > 0;
    }

    bool is_sending() override {
        int line_status = 0;
        return ::ioctl(fd(), TIOCSERGETLSR, &line_status) == 0 && (line_status & TIOCSER_TEMT) == 0;
    }

private:
    Result<> choose_direction_control(const LineOptions& options) {
        is_rts_on_at_rest_ = options.rts_invert;
        if (!options.drive_rts) {
            rs485_.leave_as_found(options.echo);
            if (options.passive)
                switch_transmitter(false);
            return {};
        }
        // A board that is in RS-485 mode by itself knows its own polarity, unless the user says otherwise.
        const bool inverted = options.rts_invert || rs485_.was_inverted();
        is_kernel_switching_ =
            !options.cts && rs485_.turn_on(options.rts_on, options.rts_off, inverted, options.echo);
        if (is_kernel_switching_ || rs485_.was_on())
            is_rts_on_at_rest_ = inverted != has_reversed_rs485_polarity(uart());
        switch_transmitter(false);
        if (!is_kernel_switching_ && !rs485_.turn_off())
            return fail(
                "its driver stays in RS-485 mode, which has no cts and no delay over 100ms; leave those out");
        return {};
    }

    /// Completes the settings, whose format is chosen, and checks what the driver made of them.
    Result<> apply(const SerialFormat& wanted, bool checks_parity) {
        settings_.c_iflag = IGNBRK | (checks_parity ? INPCK : 0U);
        settings_.c_oflag = settings_.c_lflag = 0;
        // Otherwise a read of an idle line would return 0, as one of an unplugged line does.
        settings_.c_cc[VMIN] = 1;
        settings_.c_cc[VTIME] = 0;
        // The library cannot clear CRTSCTS, since it looks for it in c_iflag. HUPCL drops RTS at the close, which
        // must leave the transceiver listening.
        settings_.c_cflag &= ~(CRTSCTS | HUPCL);
        settings_.c_cflag |= CREAD | CLOCAL | (is_rts_on_at_rest_ ? 0U : HUPCL);
        std::ranges::copy(rs485_.note(), &settings_.c_cc[note_at]);
        if (::ioctl(fd(), TCSETS2, &settings_) != 0 || ::ioctl(fd(), TCGETS2, &settings_) != 0) {
            // qemu-user has only the older call, which does for a pseudo-terminal, whose rate means nothing.
            if (errno == ENOSYS && !path_ && ::ioctl(fd(), TCSETS, &settings_) == 0)
                return {};
            return Error{error_text()};
        }
        ::ioctl(fd(), TCFLSH, TCIFLUSH); // what came before we asked is no reply
        if ((settings_.c_cflag & CRTSCTS) != 0)
            return fail("the driver keeps hardware flow control on");
        SerialFormat got = format_of(settings_);
        got.baud = true_rate(got.baud, uart());
        return check_format(wanted, got);
    }

    void set_rts(bool on) {
        const int line = TIOCM_RTS;
        ::ioctl(fd(), on ? TIOCMBIS : TIOCMBIC, &line);
        rts_ = on;
    }

    /// Lets go of the bus, if RTS is ours.
    void rest_rts() {
        if (rts_)
            switch_transmitter(false);
    }

    bool has_line(int line) const {
        int lines = 0;
        return ::ioctl(fd(), TIOCMGET, &lines) == 0 && (lines & line) != 0;
    }

    /// Zeros if the driver tells nothing.
    serial_struct uart() const {
        serial_struct info{};
        ::ioctl(fd(), TIOCGSERIAL, &info);
        return info;
    }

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
    /// As the driver has them.
    termios2 settings_;
    Rs485Mode rs485_;
    bool is_kernel_switching_ = false;
    bool is_rts_on_at_rest_ = false;
    /// Empty while we leave RTS alone.
    std::optional<bool> rts_;
    bool lowered_latency_ = false;
};

} // namespace

void stop_echo(int fd) {
    termios2 settings = settings_of(fd);
    if ((settings.c_lflag & (ECHO | ECHONL)) == 0)
        return;
    settings.c_lflag = 0;
    ::ioctl(fd, TCSETS2, &settings);
    ::ioctl(fd, TCFLSH, TCIOFLUSH);
}

Result<std::unique_ptr<SerialPort>> adopt_terminal(Fd terminal, std::optional<std::string> path,
                                                   const SerialFormat& format, const LineOptions& options) {
    auto port = std::make_unique<TerminalPort>(std::move(terminal), std::move(path));
    if (const Result<> prepared = port->prepare(format, options); !prepared)
        return prepared.error();
    return {std::move(port)};
}

} // namespace mcm
