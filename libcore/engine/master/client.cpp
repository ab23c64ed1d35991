#include "engine/master/client.hpp"

#include "engine/master/mbap_transactions.hpp"
#include "engine/master/serial_transactions.hpp"

namespace mcm {

Client::Client(Endpoint endpoint, const Port& port, RequestSource& source, PortCounters& counters, Tap tap)
    : endpoint_(std::move(endpoint)), port_(port), source_(source, port, endpoint_),
      history_{UnansweredRequests(port.master.late_reply.value_or(port.master.timeout))} {
    Transactions::Context context{endpoint_, port, echo_check_, &counters, connection_, std::move(tap)};
    if (endpoint_.framing == Framing::mbap)
        transactions_ = std::make_unique<MbapTransactions>(std::move(context));
    else
        transactions_ = std::make_unique<SerialTransactions>(context, history_);
}

void Client::opened(Instant now, bool is_real_port) {
    echo_check_.enable(is_real_port && !port_.line.echo);
    connection_.opened();
    transactions_->opened(now);
}

void Client::closed(std::string_view why, Instant now) {
    transactions_->end_of_input(now);
    connection_.note_closed_by_peer();
    transactions_->drop_link(
        {connection_.is_open() ? Status::connection_lost : Status::cannot_connect, std::string(why)}, now);
    connection_.take_close_request();
}

Client::Actions Client::step(Instant now) {
    if (now >= connection_.open_deadline())
        transactions_->drop_link(
            {Status::cannot_connect,
             fmt::format("{} {} within {}", port_.master.listen ? "no device dialled in to" : "no connection to",
                         format_peer(endpoint_.host, endpoint_.port),
                         format_duration(port_.master.timeout) +
                             (endpoint_.tls ? ", or it does not speak TLS" : ""))},
            now);
    transactions_->advance(now);
    transactions_->take_requests(now);

    if (std::exchange(was_busy_, !transactions_->empty()) || was_busy_)
        idle_until_ = port_.master.longest_idle && !port_.master.listen && !endpoint_.is_serial()
                          ? now + *port_.master.longest_idle
                          : never;
    const bool expired = now >= idle_until_;
    if (expired)
        idle_until_ = never;
    if ((expired || (!port_.master.keep_open && !echo_check_.is_checking() && source_.wake() > now)) &&
        !port_.master.listen && connection_.is_open() && transactions_->empty()) {
        connection_.prove();
        transactions_->drop_link({}, now);
    }

    Actions actions{.close = connection_.take_close_request()};
    actions.open = connection_.is_closed() && !transactions_->empty() && now >= connection_.reopen_at();
    // A serial port may be waiting for its lock, and has its own limit for that.
    if (actions.open)
        connection_.opening(endpoint_.is_serial() ? never : now + port_.master.timeout);
    out_.clear();
    if (connection_.is_open())
        transactions_->send(out_, now);
    actions.send = out_;
    actions.wake = std::min({connection_.open_deadline(), transactions_->wake(), idle_until_});
    return actions;
}

} // namespace mcm
