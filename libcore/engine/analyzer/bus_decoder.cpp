#include "engine/analyzer/bus_decoder.hpp"

namespace mcm {

BusDecoder::BusDecoder(Route route, const FramerOptions& timing, Duration timeout, bool two_taps, Watcher& watcher)
    : conversation_(std::move(route), timeout, watcher), taps_(two_taps ? 2 : 1), settle_(timing.settle) {
    FramerOptions options = timing;
    options.overhearing = true;
    options.quirks = conversation_.route().quirks;
    for (TapState& tap : taps_)
        tap.framer = make_framer(conversation_.route().framing, options);
}

void BusDecoder::push(Bytes bytes, std::size_t tap, Instant now, Stamp time) {
    drain(tap, now);
    // Bytes on one tap mean that the frame on the other tap has ended.
    if (taps_.size() == 2)
        drain(1 - tap, now + settle_);
    if (time)
        conversation_.expire(*time);
    TapState& state = taps_[tap];
    // Push in small parts, since the framer slows down as its buffer grows.
    for (constexpr std::size_t most = 256; !bytes.empty(); bytes = bytes.subspan(std::min(bytes.size(), most))) {
        const Bytes part = bytes.first(std::min(bytes.size(), most));
        state.framer->push(part, now);
        state.arrivals.emplace_back(state.pushed += part.size(), time);
        drain(tap, now);
    }
}

void BusDecoder::drain(std::size_t tap, Instant now) {
    TapState& state = taps_[tap];
    const auto side = taps_.size() == 2 ? std::optional(tap) : std::nullopt;
    while (const auto piece = state.framer->next(now)) {
        // A piece has the time at which its last byte came, however much later it was recognised.
        state.taken += piece->raw.size();
        while (state.arrivals.front().first < state.taken)
            state.arrivals.pop_front();
        const Stamp time = state.arrivals.front().second;
        const bool intact = piece->kind == Piece::Kind::frame;
        conversation_.take(
            *piece, intact ? conversation_.direction_of(piece->frame, time, side) : Direction::request, time, side);
    }
}

void BusDecoder::advance(Instant now, Stamp time) {
    for (std::size_t tap = 0; tap < taps_.size(); ++tap)
        drain(tap, now);
    if (time)
        conversation_.expire(*time);
}

Instant BusDecoder::wake(Instant now, WallTime time) const {
    const Stamp deadline = conversation_.deadline();
    Instant wake = deadline ? now + (*deadline - time) : never;
    for (const TapState& tap : taps_)
        wake = std::min(wake, tap.framer->wake());
    return wake;
}

void BusDecoder::finish() {
    advance(never);
    conversation_.close({Status::no_reply, "no reply before the capture ended"});
}

Framing guess_framing(Bytes sample) {
    const auto ascii = make_framer(Framing::ascii, {.quirks = Quirk::ascii_start});
    ascii->push(sample, {});
    while (const auto piece = ascii->next(never))
        if (piece->kind == Piece::Kind::frame)
            return Framing::ascii;
    return Framing::rtu;
}

} // namespace mcm
