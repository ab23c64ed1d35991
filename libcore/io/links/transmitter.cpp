#include "io/links/transmitter.hpp"

namespace mcm {
namespace {

/// Linux has no event for CTS or for an empty transmitter that would not block the loop, so both are polled.
constexpr Duration cts_poll = 1ms;
constexpr Duration drain_poll = 200us;
constexpr Duration longest_drain = 1s;
/// A USB adapter starts up to a millisecond after the write, and most cannot say when they have finished.
constexpr Duration start_latency = 1500us;
/// One that says it is still sending is believed for this long, since an FTDI chip's word is up to 16 ms old.
constexpr Duration status_lag = 2500us;

} // namespace

Transmitter::Transmitter(SerialPort& port, const SerialFormat& format, const LineOptions& options, Tap tap)
    : port_(port), format_(format), options_(options), tap_(std::move(tap)),
      by_hand_(options.drive_rts && !port.is_kernel_switching()) {}

void Transmitter::set_rts(bool sending) {
    port_.switch_transmitter(sending);
    if (tap_)
        tap_(sending ? Traffic::rts_on : Traffic::rts_off, {});
}

Instant Transmitter::written(Instant now) {
    if (phase_ != Phase::sending)
        return never;
    last_bit_ = now + wire_time_;
    give_up_ = last_bit_ + longest_drain;
    return until_ = last_bit_ + start_latency;
}

bool Transmitter::has_sent(Instant now) {
    // A UART's clock may be 1% slow.
    return now >= give_up_ || (!port_.has_unsent() &&
                               (now >= last_bit_ + std::max(status_lag, wire_time_ / 100) || !port_.is_sending()));
}

void Transmitter::enter(Phase phase, Instant until) {
    phase_ = phase;
    until_ = until;
}

Transmitter::Actions Transmitter::step(Instant now) {
    if (!by_hand_)
        return {.write = waiting_.take(waiting_.size())};

    if (phase_ == Phase::sending && now >= until_) {
        if (has_sent(now))
            enter(Phase::trailing, now - start_latency + options_.rts_off);
        else
            until_ = now + drain_poll;
    }
    if (phase_ == Phase::trailing && now >= until_) {
        set_rts(false);
        phase_ = Phase::idle;
    }
    if (phase_ == Phase::idle) {
        if (waiting_.empty())
            return {};
        set_rts(true);
        enter(Phase::leading, now + options_.rts_on);
        give_up_ = until_ + options_.timeout;
    }
    if (phase_ != Phase::leading || now < until_)
        return {.wake = until_};

    if (options_.cts && !port_.cts()) {
        if (now < give_up_)
            return {.wake = std::min(now + cts_poll, give_up_)};
        waiting_.clear();
        set_rts(false);
        phase_ = Phase::idle;
        return {.no_cts = true};
    }
    if (options_.cts && tap_)
        tap_(Traffic::cts, {});
    wire_time_ = format_.wire_time(waiting_.size());
    phase_ = Phase::sending;
    return {.write = waiting_.take(waiting_.size()), .wake = written(now)};
}

} // namespace mcm
