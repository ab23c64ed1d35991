#include "link/transmitter.hpp"

namespace mcm {
namespace {

/// Linux has no event for CTS or for an empty transmitter that would not block the loop, so both are polled.
constexpr Duration cts_poll = 1ms;
constexpr Duration drain_poll = 200us;
constexpr Duration longest_drain = 1s;

} // namespace

Transmitter::Transmitter(SerialPort& port, const SerialFormat& format, const LineOptions& options, Tap tap)
    : port_(port), format_(format), options_(options), tap_(std::move(tap)),
      by_hand_(options.drive_rts && (options.cts || !port.use_rs485(options.rts_on, options.rts_off))) {
    if (by_hand_ || options.passive)
        port_.set_rts(false);
}

void Transmitter::set_rts(bool high) {
    port_.set_rts(high);
    if (tap_)
        tap_(high ? Traffic::rts_on : Traffic::rts_off, {});
}

void Transmitter::enter(Phase phase, Instant until) {
    phase_ = phase;
    until_ = until;
}

Transmitter::Actions Transmitter::step(Instant now) {
    if (!by_hand_)
        return {.write = waiting_.take(waiting_.size())};

    if (phase_ == Phase::sending && now >= until_) {
        if (port_.drained() || now >= give_up_)
            enter(Phase::trailing, now + options_.rts_off);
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
    enter(Phase::sending, now + format_.wire_time(waiting_.size()));
    give_up_ = until_ + longest_drain;
    return {.write = waiting_.take(waiting_.size()), .wake = until_};
}

} // namespace mcm
