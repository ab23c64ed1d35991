#pragma once

#include "engine/analyzer/heard_request.hpp"

#include <map>

namespace mcm {

/// Tells a bus's requests from its replies. The length mostly does, but some frames have the form of both.
class DirectionJudge {
public:
    /// `reply_unless_answered` is a request if the next frame is the reply to it.
    enum class Verdict : std::uint8_t { request, reply, reply_unless_answered };

    /// The frame as it is if it is a request. A CRC stays good over a zero, so a request and one idle byte after it
    /// can have the form of a longer reply.
    static Piece request_form(const Piece& piece, Framing framing);

    /// `awaited` is the request that the frame would answer, or null. `side` is the tap that heard it, if each
    /// direction has its own.
    Verdict judge(const Piece& piece, Stamp time, std::optional<std::size_t> side, const HeardRequest* awaited,
                  const Route& route) const;
    /// Whether `next` is the reply to `frame`, whole or damaged, and no request.
    static bool is_answered(const Frame& frame, const Piece& next, const Route& route);

    /// Learns how the frame's unit behaves.
    void note(const Frame& frame, Direction direction, Stamp time, const HeardRequest* awaited);

private:
    struct Habits {
        std::optional<Duration> slowest;
        /// Its latest requests that had no reply, where a reply could not have been mistaken.
        int silences = 0;
    };

    bool is_too_late(const Frame& frame, Stamp time, const HeardRequest& awaited, const Route& route) const;

    std::map<Unit, Habits> habits_;
};

} // namespace mcm
