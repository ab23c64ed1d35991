#include "engine/analyzer/bus_decoder.hpp"

namespace mcm {
namespace {

constexpr Duration longest_undecided = 1s;

} // namespace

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
    expire(time);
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
        // What the other tap still holds came first, and may have been a request.
        if (side && piece->kind == Piece::Kind::frame && !std::exchange(is_flushing_, true)) {
            drain(1 - tap, never);
            is_flushing_ = false;
        }
        take(*piece, time, side);
    }
}

void BusDecoder::take(const Piece& piece, Stamp time, std::optional<std::size_t> side) {
    using enum DirectionJudge::Verdict;
    // An idle byte says nothing of the frame before it.
    if (piece.kind == Piece::Kind::frame || !std::ranges::all_of(piece.raw, is_idle))
        decide(&piece);
    if (time && !undecided_)
        conversation_.expire(*time);
    if (piece.kind != Piece::Kind::frame)
        return conversation_.take(piece, Direction::request, time, side);
    const Frame& frame = piece.frame;
    const auto verdict = judge_.judge(piece, time, side, conversation_.request_for(frame), conversation_.route());
    if (verdict == reply_unless_answered)
        undecided_ = {{piece.raw.begin(), piece.raw.end()},
                      {frame.unit, 0, {frame.pdu.begin(), frame.pdu.end()}, time}};
    else
        pass_on(piece, verdict == reply ? Direction::reply : Direction::request, time, side);
}

void BusDecoder::pass_on(Piece piece, Direction direction, Stamp time, std::optional<std::size_t> side) {
    if (direction == Direction::request)
        piece = DirectionJudge::request_form(piece, conversation_.route().framing);
    judge_.note(piece.frame, direction, time, conversation_.request_for(piece.frame));
    conversation_.take(piece, direction, time, side);
}

void BusDecoder::decide(const Piece* next) {
    const std::optional<Undecided> held = std::exchange(undecided_, std::nullopt);
    if (!held)
        return;
    const Piece piece{Piece::Kind::frame, held->raw, held->reply.frame()};
    const Route& route = conversation_.route();
    const bool is_request =
        next != nullptr &&
        DirectionJudge::is_answered(DirectionJudge::request_form(piece, route.framing).frame, *next, route);
    pass_on(piece, is_request ? Direction::request : Direction::reply, held->reply.time, {});
}

bool BusDecoder::has_unread_bytes() const {
    return std::ranges::any_of(taps_, [](const TapState& tap) { return tap.taken < tap.pushed; });
}

/// Time stands still for the conversation while a framer holds bytes, since they may be a reply that came in time.
void BusDecoder::expire(Stamp time) {
    if (!time || has_unread_bytes())
        return;
    if (undecided_ && undecided_->reply.time && *time >= *undecided_->reply.time + longest_undecided)
        decide(nullptr);
    if (!undecided_)
        conversation_.expire(*time);
}

void BusDecoder::note_gap(Stamp time) {
    advance(never);
    decide(nullptr);
    conversation_.note_gap(time);
}

void BusDecoder::advance(Instant now, Stamp time) {
    for (std::size_t tap = 0; tap < taps_.size(); ++tap)
        drain(tap, now);
    expire(time);
}

Instant BusDecoder::wake(Instant now, WallTime time) const {
    Stamp deadline = conversation_.deadline();
    if (undecided_)
        deadline = undecided_->reply.time ? Stamp(*undecided_->reply.time + longest_undecided) : std::nullopt;
    Instant wake = deadline && !has_unread_bytes() ? now + (*deadline - time) : never;
    for (const TapState& tap : taps_)
        wake = std::min(wake, tap.framer->wake());
    return wake;
}

void BusDecoder::finish() {
    advance(never);
    decide(nullptr);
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
