#pragma once

#include "engine/analyzer/conversation.hpp"
#include "engine/analyzer/packet.hpp"
#include "engine/analyzer/reassembler.hpp"

namespace mcm {

/// Where decoding can start in a stream that was joined at an arbitrary byte.
struct FrameStart {
    Framing framing;
    std::size_t offset;
};

/// Finds the first whole frame in `bytes` that is unlikely to be a chance match. With `framing`, only one of that
/// kind.
std::optional<FrameStart> find_frame_start(Bytes bytes, Direction direction, std::optional<Framing> framing = {},
                                           QuirkSet quirks = {});

/// One TCP connection, or the datagrams between two UDP peers.
class Flow {
public:
    Flow(const Peer& client, const Peer& server, bool tcp, Duration timeout, QuirkSet quirks, Watcher& watcher);

    /// False if the segment opens a new connection between the same peers.
    bool take(const Segment& segment, Direction direction, WallTime time);

    void expire(WallTime now);
    void close(const Outcome& outcome);

    const Conversation& conversation() const { return conversation_; }
    std::size_t lost_bytes() const { return lost_bytes_; }
    bool has_ended() const { return ended_; }

private:
    struct Half {
        Reassembler reassembler;
        /// Null until a frame start has been found, and again after a gap or a broken frame.
        std::unique_ptr<Framer> framer;
        ByteQueue unframed;
        WallTime last_time;
    };

    Half& half(Direction direction) { return halves_[static_cast<std::size_t>(direction)]; }
    Reassembler::Sink sink(Direction direction);
    void receive(Direction direction, Bytes bytes);
    void search(Direction direction);
    void drain(Direction direction, Instant now);
    void reset_framing(Direction direction);
    void report_noise(Direction direction, std::size_t count);

    bool tcp_;
    Conversation conversation_;
    std::optional<Framing> framing_;
    std::array<Half, 2> halves_;
    std::size_t lost_bytes_ = 0;
    bool ended_ = false;
};

} // namespace mcm
