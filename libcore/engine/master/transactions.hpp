#pragma once

#include "engine/master/connection.hpp"
#include "engine/master/pauses.hpp"
#include "engine/master/request.hpp"
#include "protocol/modbus/bent_reply.hpp"
#include "protocol/modbus/traffic.hpp"

namespace mcm {

/// The requests that a master has in hand on one link, from when they are taken until they end. This base keeps
/// their retries. MbapTransactions and SerialTransactions know how each transport pairs a reply with its request.
class Transactions {
public:
    /// All that is referred to must outlive the transactions.
    struct Context {
        const Endpoint& endpoint;
        const Port& port;
        RequestSource& source;
        PortCounters* counters;
        Connection& connection;
        Tap tap;
    };

    virtual ~Transactions() = default;
    Transactions(const Transactions&) = delete;
    Transactions& operator=(const Transactions&) = delete;

    void count_in(PortCounters& counters) { link_.counters = &counters; }
    bool empty() const { return pending_.empty(); }
    /// Ends the requests that are no longer wanted, and takes as many from the source as may be in hand now.
    void take_requests(Instant now);

    virtual void opened(Instant now);
    virtual void received(Bytes bytes, Instant now) = 0;
    /// No more bytes will come. A peer may reply and hang up at once, so what it sent still counts.
    virtual void end_of_input(Instant now) { take_pieces(never, now); }
    /// Closes the link, and counts that as a failed attempt of each request that it affects.
    virtual void drop_link(const Outcome& outcome, Instant now);
    /// A serial port has got past RTS and CTS and started to send, or has given up.
    virtual void sending(Instant /*now*/) {}
    virtual void send_failed(const Outcome& /*outcome*/, Instant /*now*/) {}

    /// Handles the timeouts that have run out.
    void advance(Instant now);
    /// Appends the frames that may go now. The link must be open.
    virtual void send(ByteBuffer& out, Instant now) = 0;
    Instant wake() const;

protected:
    struct Pending {
        Request request;
        QuirkSet quirks{};
        int retries = 0;
        /// It has had the further attempt that a read gets when a working connection closes under it.
        bool was_resent = false;
        bool on_wire = false;
        /// The MBAP transaction id of its latest attempt.
        std::uint16_t id = 0;
        /// When it became ready to go, and later when it went.
        Instant since{};
        Instant deadline = never;
        Duration elapsed{};

        void requeue(Instant now) {
            on_wire = false;
            since = now;
            deadline = never;
        }
    };

    using MakeFramer = std::function<std::unique_ptr<Framer>(const FramerOptions&)>;
    Transactions(Context context, const MakeFramer& make);

    /// How many requests may be in hand at once.
    virtual std::size_t capacity() const = 0;
    virtual void take_piece(const Piece& piece, Instant now) = 0;
    virtual void expire(Instant now) = 0;
    virtual Instant earliest_send(const Pending& pending) const;
    /// Has the request sent again if it has retries left, and otherwise ends it.
    virtual void fail_attempt(std::size_t index, Outcome outcome, Instant now);
    virtual void finish(std::size_t index, Outcome outcome, Bytes reply, Instant now);

    /// `clock` is the time as the framer is to see it; `never` makes it hand over all that it has.
    void take_pieces(Instant clock, Instant now);
    /// Appends the request's frame, and returns that.
    Bytes transmit(Pending& pending, ByteBuffer& out);
    /// Ends the request with a reply that passed check_reply.
    void accept(std::size_t index, Outcome outcome, Bytes reply, Instant now);
    Outcome no_reply() const;
    /// Adds to a failure what came in place of the reply, and the quirk that would accept it.
    Outcome explain(Outcome failure, const Pending& pending) const;
    /// Keeps received bytes for that.
    void note_heard(Bytes bytes);
    /// Drops what the framer holds, as noise.
    void discard_unframed();

    Context link_;
    FramerOptions timing_;
    std::unique_ptr<Framer> framer_;
    Pauses pauses_;
    std::vector<Pending> pending_;
    /// Timeouts since anything was last received.
    int silent_timeouts_ = 0;
    /// What has come since a request last went out with no other in flight.
    ByteBuffer heard_;
    Pdu straightened_;

private:
    void count_noise(Bytes bytes);
    Instant earliest_take() const;

    std::size_t noise_bytes_ = 0;
};

} // namespace mcm
