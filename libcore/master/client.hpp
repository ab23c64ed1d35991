#pragma once

#include "config/model.hpp"
#include "master/bus_exchange.hpp"
#include "master/confirmation.hpp"
#include "protocol/echo.hpp"
#include "protocol/traffic.hpp"

namespace mcm {

/// The master's end of one link: it asks for the link to be opened, frames the source's requests, keeps the pauses
/// between them, matches the replies, and retries.
///
/// Tell it what happened, then call step and do what that says.
class Client {
public:
    /// To be done in this order.
    struct Actions {
        bool close = false;
        bool open = false;
        /// Valid until the next step.
        Bytes send{};
        Instant wake = never;
    };

    /// The port gives the timing. It and the source and the counters must outlive the client.
    Client(Endpoint endpoint, const Port& port, RequestSource& source, PortCounters& counters, Tap tap = {});

    void opened(Instant now);
    /// The link could not be opened, or has gone.
    void closed(std::string_view why, Instant now);
    void received(Bytes bytes, Instant now);
    /// A serial port has got past RTS and CTS and started to send, or has given up.
    void sending(Instant now);
    void send_failed(const Outcome& outcome, Instant now);

    Actions step(Instant now);

    UnansweredRequests& unanswered_requests() { return unanswered_; }

private:
    enum class Link : std::uint8_t { closed, opening, open };

    /// A request between being taken from the source and its completion.
    struct Slot {
        Request request;
        int retries = 0;
        bool on_wire = false;
        bool started = false;
        std::uint16_t transaction = 0;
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

    void take_pieces(Instant clock, Instant now);
    void take_mbap(const Piece& piece, Instant now);
    void take_from_bus(const Piece& piece, Instant now);
    void take_reply(Bytes reply, Instant now);
    void expire(Instant now);
    void conclude_on_bus(Instant now);
    void conclude_confirmation(Confirmation& confirmation, Instant now);
    void answer(std::size_t index, Bytes reply, Instant now);
    void fail_attempt(std::size_t index, Outcome outcome, Instant now);

    void finish(std::size_t index, Outcome outcome, Bytes reply, Instant now);
    void drop_link(const Outcome& outcome, Instant now);
    void pull_requests(Instant now);
    void send_ready(Instant now);
    void transmit(Slot& slot, Instant now);
    void start_clock(Slot& slot, Instant now);
    Instant earliest_send(const Slot& slot) const;
    Instant earliest_pull() const;
    Instant wake() const;
    Duration wire_time(std::size_t pdu_size) const;
    Outcome no_reply() const;
    bool is_mbap() const { return endpoint_.framing == Framing::mbap; }
    bool awaiting() const { return !slots_.empty() && slots_.front().on_wire; }

    Endpoint endpoint_;
    const Port& port_;
    RequestSource& source_;
    PortCounters& counters_;
    Tap tap_;
    FramerOptions timing_;
    std::unique_ptr<Framer> framer_;
    std::size_t window_;

    Link link_ = Link::closed;
    bool must_close_ = false;
    Backoff backoff_;
    Instant reopen_at_{};
    Instant open_deadline_ = never;

    std::vector<Slot> slots_;
    ByteBuffer out_;
    std::uint16_t next_transaction_ = 1;
    /// Timeouts since anything was last heard.
    int silent_timeouts_ = 0;
    bool was_answered_ = false;
    std::size_t noise_ = 0;

    Instant ready_at_{};
    Instant last_heard_{};
    Instant line_free_{};
    Instant next_command_{};
    Instant last_finished_{};
    std::optional<Unit> last_unit_;

    BusExchange exchange_;
    /// Present while the reply in hand may be a late one to an earlier request.
    std::optional<Confirmation> confirmation_;
    EchoFilter echo_;
    UnansweredRequests unanswered_;
};

} // namespace mcm
