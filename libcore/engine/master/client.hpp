#pragma once

#include "engine/master/echo_check.hpp"
#include "engine/master/transactions.hpp"
#include "engine/master/write_by_16.hpp"

namespace mcm {

/// The master's end of one link. It asks for the link to be opened whenever there is a request, and leaves the
/// requests themselves to the Transactions of the link's framing.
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

    void count_in(PortCounters& counters) { transactions_->count_in(counters); }
    /// On a real serial port, bytes take their time on the wire.
    void opened(Instant now, bool is_real_port = false);
    /// The link could not be opened, or has gone.
    void closed(std::string_view why, Instant now);
    void received(Bytes bytes, Instant now) { transactions_->received(bytes, now); }
    /// The host's name is being looked up, or has been. That time does not count against the timeout.
    void looking_up(bool busy, Instant now) { connection_.opening(busy ? never : now + port_.master.timeout); }
    /// A serial port has got past RTS and CTS and started to send, or has given up.
    void sending(Instant now) { transactions_->sending(now); }
    void send_failed(const Outcome& outcome, Instant now) { transactions_->send_failed(outcome, now); }

    Actions step(Instant now);

    /// Always empty on Modbus/TCP.
    LineHistory& history() { return history_; }

private:
    Endpoint endpoint_;
    const Port& port_;
    WriteBy16 source_;
    Connection connection_;
    LineHistory history_;
    EchoCheck echo_check_{source_, endpoint_, history_};
    std::unique_ptr<Transactions> transactions_;
    ByteBuffer out_;
    bool was_busy_ = false;
    /// When the connection is closed if nothing is sent before.
    Instant idle_until_ = never;
};

} // namespace mcm
