#include "io/links/rs485_mode.hpp"

#include <sys/ioctl.h>

namespace mcm {
namespace {

constexpr std::uint32_t polarity = SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND;
/// The only flags that we ever change.
constexpr std::uint32_t our_flags = SER_RS485_ENABLED | polarity | SER_RS485_RX_DURING_TX;

bool is_same(const serial_rs485& a, const serial_rs485& b, std::uint32_t flags = our_flags) {
    return ((a.flags ^ b.flags) & flags) == 0 && a.delay_rts_before_send == b.delay_rts_before_send &&
           a.delay_rts_after_send == b.delay_rts_after_send;
}

std::uint32_t whole_milliseconds(Duration time) {
    return static_cast<std::uint32_t>(std::chrono::ceil<std::chrono::milliseconds>(time).count());
}

} // namespace

Rs485Mode::Rs485Mode(int fd, Note left_behind) : fd_(fd) {
    ::ioctl(fd_, TIOCGRS485, &current_); // a driver that lacks the mode leaves it at zeros, which is off
    found_ = current_;
    const auto [found_then, set_then] = left_behind;
    if (found_then != set_then && set_then == (current_.flags & our_flags))
        found_.flags = (found_.flags & ~our_flags) | (found_then & our_flags);
}

void Rs485Mode::set(serial_rs485 wanted) {
    // The 8250 and PL011 drivers put RTS at the idle level of the mode that they had before the call, so it takes
    // two calls to reach that of the new one.
    for (int call = 0; call < 2; ++call) {
        serial_rs485 got = wanted;
        if (::ioctl(fd_, TIOCSRS485, &got) != 0)
            return;
        current_ = got;
    }
}

bool Rs485Mode::turn_on(Duration before, Duration after, bool inverted, bool echo) {
    serial_rs485 wanted = found_;
    wanted.flags = (wanted.flags & ~polarity) | SER_RS485_ENABLED |
                   (inverted ? SER_RS485_RTS_AFTER_SEND : SER_RS485_RTS_ON_SEND) |
                   (echo ? SER_RS485_RX_DURING_TX : 0U);
    wanted.delay_rts_before_send = whole_milliseconds(before);
    wanted.delay_rts_after_send = whole_milliseconds(after);
    set(wanted);
    return is_same(current_, wanted, SER_RS485_ENABLED | polarity);
}

bool Rs485Mode::turn_off() {
    if ((current_.flags & SER_RS485_ENABLED) != 0)
        set({});
    return (current_.flags & SER_RS485_ENABLED) == 0;
}

void Rs485Mode::leave_as_found(bool echo) {
    serial_rs485 wanted = found_;
    if (echo && was_on())
        wanted.flags |= SER_RS485_RX_DURING_TX;
    if (!is_same(current_, wanted))
        set(wanted);
}

bool Rs485Mode::undo_changes() {
    serial_rs485 now{};
    if (::ioctl(fd_, TIOCGRS485, &now) != 0 || is_same(now, current_))
        return false;
    set(current_);
    return true;
}

Rs485Mode::Note Rs485Mode::note() const {
    const Note flags{static_cast<std::uint8_t>(found_.flags & our_flags),
                     static_cast<std::uint8_t>(current_.flags & our_flags)};
    return flags[0] != flags[1] ? flags : Note{};
}

} // namespace mcm
