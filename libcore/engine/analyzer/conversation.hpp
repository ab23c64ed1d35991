#pragma once

#include "engine/analyzer/held_exchanges.hpp"
#include "engine/analyzer/open_requests.hpp"

namespace mcm {

/// Pairs the requests and replies of one bus or connection. A reply belongs to a request only if nothing else could
/// have asked for it; docs/pairing.md has the rules.
class Conversation {
public:
    /// The most requests that await replies on one connection.
    static constexpr std::size_t most_pending = 256;

    /// A request is taken as unanswered after `timeout`.
    Conversation(Route route, Duration timeout, Watcher& watcher)
        : reporter_(std::move(route), watcher), timeout_(timeout), open_(timeout) {}

    Route& route() { return reporter_.route(); }
    const Route& route() const { return reporter_.route(); }

    /// The awaited request that a frame would answer, by its unit and function or its id. Null if there is none.
    const HeardRequest* request_for(const Frame& reply) const;

    /// `side` is the tap that heard the piece, if each direction has its own. Noise has no other direction.
    void take(const Piece& piece, Direction direction, Stamp time, std::optional<std::size_t> side = {});

    /// Keeps what came after the latest request, in case a quirk would make a reply of it. `take` does this itself
    /// for RTU and ASCII.
    void hear(Bytes bytes);

    /// The capture cut a packet short. From then on pieces of frames are not reported, and nor are the requests and
    /// replies whose other halves it may have held.
    void note_cut(Direction direction);
    /// Traffic was missed here, which may have held requests.
    void note_gap(Stamp time);

    void expire(WallTime now);
    /// When expire will next have something to do.
    Stamp deadline() const;
    /// Ends every pending request with this outcome.
    void close(const Outcome& outcome);

    /// How many requests were dropped before their timeout, to keep to `most_pending`.
    std::size_t dropped() const { return dropped_; }

private:
    using PendingList = std::deque<HeardRequest>;

    bool is_mbap() const { return route().is_mbap(); }
    bool is_within(Stamp earlier, Stamp later, Duration span) const;
    PendingList::const_iterator find_request(const Frame& reply) const;
    void take_request(const Frame& frame, Stamp time, std::optional<std::size_t> side);
    void take_reply(const Frame& frame, Stamp time);
    void take_stray_reply(const Frame& frame, Stamp time, const OpenRequests::Rivals& rivals);
    void pair(PendingList::iterator request, const Frame& reply, Stamp time, OpenRequests::Rivals rivals);
    bool keep_wrong_id_reply(const Frame& reply, Stamp time);
    void take_noise(const Piece& piece, Stamp time, std::optional<std::size_t> side);
    void settle_noise(bool reply_follows);
    void give_up(const PendingList::const_iterator& request, const Outcome& outcome);
    void release_oldest_held();

    ExchangeReporter reporter_;
    Duration timeout_;
    PendingList pending_;
    OpenRequests open_;
    HeldExchanges held_;
    /// What has come since the last intact frame, and when.
    ByteBuffer noise_;
    Stamp noise_time_;
    /// With a tap for each direction, the one that hears the master, and whether that one heard the noise.
    std::optional<std::size_t> master_side_;
    bool noise_may_be_masters_ = false;
    std::size_t dropped_ = 0;
    /// The id of the latest reply that was paired.
    std::optional<std::uint16_t> last_answered_;
    bool any_cut_ = false;
};

} // namespace mcm
