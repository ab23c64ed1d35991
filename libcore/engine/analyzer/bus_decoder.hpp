#pragma once

#include "engine/analyzer/conversation.hpp"
#include "engine/analyzer/direction_judge.hpp"

namespace mcm {

/// Follows a serial bus: bytes from one tap that hears both directions, or from two that hear one each.
class BusDecoder {
public:
    BusDecoder(Route route, const FramerOptions& timing, Duration timeout, bool two_taps, Watcher& watcher);

    /// `now` is for framing alone; `time` goes into the records.
    void push(Bytes bytes, std::size_t tap, Instant now, Stamp time);

    /// Ends the frames that a silence has completed, and times out overdue requests.
    void advance(Instant now, Stamp time = {});
    /// Bytes were missed before those that come next.
    void note_gap(Stamp time);
    Instant wake(Instant now, WallTime time) const;
    void finish();

private:
    struct TapState {
        std::unique_ptr<Framer> framer;
        /// For each push that the framer has not used up: the total of bytes pushed by its end, and its time.
        std::deque<std::pair<std::size_t, Stamp>> arrivals{};
        std::size_t pushed = 0;
        std::size_t taken = 0;
    };

    /// A frame that is a reply unless the next one answers it.
    struct Undecided {
        ByteBuffer raw;
        HeardReply reply;
    };

    void drain(std::size_t tap, Instant now);
    void take(const Piece& piece, Stamp time, std::optional<std::size_t> side);
    void pass_on(Piece piece, Direction direction, Stamp time, std::optional<std::size_t> side);
    void decide(const Piece* next);
    bool has_unread_bytes() const;
    void expire(Stamp time);

    Conversation conversation_;
    DirectionJudge judge_;
    std::optional<Undecided> undecided_;
    std::vector<TapState> taps_;
    Duration settle_;
    bool is_flushing_ = false;
};

/// ASCII if the bytes hold an intact ASCII frame, and otherwise RTU.
Framing guess_framing(Bytes sample);

} // namespace mcm
