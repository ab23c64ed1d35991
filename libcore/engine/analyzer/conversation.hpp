#pragma once

#include "engine/analyzer/wire_event.hpp"
#include "protocol/modbus/bent_reply.hpp"

#include <deque>

namespace mcm {

/// Pairs the requests and replies of one bus or connection, and makes records of them.
class Conversation {
public:
    /// The most requests that await replies on one connection.
    static constexpr std::size_t most_pending = 256;

    /// A request is taken as unanswered after `timeout`.
    Conversation(Route route, Duration timeout, Watcher& watcher)
        : route_(std::move(route)), timeout_(timeout), watcher_(watcher) {}

    Route& route() { return route_; }

    /// Tells whether a frame on a bus is a request or a reply, from its length and the pending requests. `side` is
    /// the tap that heard it, if each direction has its own.
    Direction direction_of(const Frame& frame, Stamp time, std::optional<std::size_t> side) const;

    void take(const Piece& piece, Direction direction, Stamp time, std::optional<std::size_t> side = {});

    /// Keeps what came after the latest request, in case a quirk would make a reply of it. `take` does this itself
    /// for RTU and ASCII.
    void hear(Bytes bytes);

    /// The capture cut a packet short. From then on pieces of frames are not reported, and nor are the requests and
    /// replies whose other halves it may have held.
    void note_cut(Direction direction);
    void expire(WallTime now);

    /// When expire will next have something to do.
    Stamp deadline() const;

    /// Ends every pending request with this outcome.
    void close(const Outcome& outcome);

    /// How many requests were dropped before their timeout, to keep to `most_pending`.
    std::size_t dropped() const { return dropped_; }

private:
    /// A reply that fits a request in everything but its transaction id.
    struct WrongIdReply {
        std::uint16_t transaction;
        ByteBuffer pdu;
        Stamp time;
    };

    struct Pending {
        Unit unit;
        std::uint16_t transaction;
        ByteBuffer pdu;
        Stamp time;
        std::optional<std::size_t> side;
        /// A damaged frame arrived with this request's unit and function, so it was probably the reply.
        bool damaged = false;
        /// Another request followed within the shortest timeout, which suggests a second master.
        bool interrupted = false;
        /// Used as the reply if the request ends without one that has the right id.
        std::optional<WrongIdReply> wrong_id_reply{};
        ByteBuffer heard{};
        /// The capture cut short a packet that may have held the reply.
        bool reply_cut = false;
    };
    using PendingList = std::deque<Pending>;

    bool is_mbap() const { return route_.framing == Framing::mbap; }
    PendingList::const_iterator find_request(const Frame& reply) const;
    void take_request(const Frame& frame, Stamp time, std::optional<std::size_t> side);
    void take_reply(const Frame& frame, Stamp time);
    bool keep_wrong_id_reply(const Frame& reply, Stamp time);
    void report_orphan(Unit unit, Bytes pdu, Stamp time);
    void take_noise(const Piece& piece, Stamp time);
    void give_up(const PendingList::const_iterator& request, Outcome outcome);
    void report(const Pending& request, Outcome outcome, Bytes reply, Stamp time);
    QuirkSet cure_for(const Pending& request, Outcome& outcome) const;
    Width width() const { return reply_width(Width::either, route_.quirks); }
    Row start_row(std::string_view type, Stamp time) const;

    Route route_;
    Duration timeout_;
    Watcher& watcher_;
    PendingList pending_;
    WordBuffer values_;
    Pdu straightened_;
    std::size_t dropped_ = 0;
    /// The id of the latest reply that was paired, and whether any request has ever gone unanswered.
    std::optional<std::uint16_t> last_answered_;
    bool any_unanswered_ = false;
    bool any_cut_ = false;
};

} // namespace mcm
