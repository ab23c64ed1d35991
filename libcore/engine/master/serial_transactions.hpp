#pragma once

#include "engine/master/bus_exchange.hpp"
#include "engine/master/confirmation.hpp"
#include "engine/master/line_history.hpp"
#include "engine/master/transactions.hpp"
#include "protocol/modbus/echo.hpp"

namespace mcm {

/// RTU and ASCII, on a line or inside TCP. One request is out at a time, and it waits for the line to be free.
/// A reply does not say which request it answers; docs/late-replies.md explains how late ones are told apart.
class SerialTransactions final : public Transactions {
public:
    SerialTransactions(const Context& context, LineHistory& history)
        : Transactions(
              context,
              [&context](const FramerOptions& options) { return make_framer(context.endpoint.framing, options); }),
          unanswered_(history.unanswered), line_echo_(history.echo) {}

    void opened(Instant now) override;
    void received(Bytes bytes, Instant now) override;
    void end_of_input(Instant now) override;
    void drop_link(const Outcome& outcome, Instant now) override;
    void sending(Instant now) override;
    void send_failed(const Outcome& outcome, Instant now) override;
    void send(ByteBuffer& out, Instant now) override;

private:
    std::size_t capacity() const override { return 1; }
    void take_piece(const Piece& raw, Instant now) override;
    void expire(Instant now) override;
    Instant earliest_send(const Pending& pending) const override;
    void fail_attempt(std::size_t index, Outcome outcome, Instant now) override;
    void finish(std::size_t index, Outcome outcome, Bytes reply, Instant now) override;

    void take_reply(Bytes reply, Instant now);
    void end_attempt(Instant now);
    void confirm(Confirmation& confirmation, Instant now);
    void accept_reply(Instant now);
    bool is_waiting() const { return !pending_.empty() && pending_.front().on_wire; }
    bool is_broadcast() const {
        return !pending_.front().request.needs_reply &&
               link_.endpoint.is_broadcast(pending_.front().request.unit, pending_.front().quirks);
    }
    Duration wire_time(std::size_t pdu_size) const;

    UnansweredRequests& unanswered_;
    Echo& line_echo_;
    BusExchange exchange_;
    /// Present while the reply in hand may be a late one to an earlier request.
    std::optional<Confirmation> confirmation_;
    EchoFilter echo_;
    /// The latest request, whose quirks its late reply has too.
    std::optional<Pending> last_sent_;
    /// The port has started to send the request.
    bool started_ = false;
    Instant last_heard_{};
    Instant line_free_{};
};

} // namespace mcm
