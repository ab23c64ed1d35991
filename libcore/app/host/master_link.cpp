#include "app/host/master_link.hpp"

#include "io/tls/tls_stream.hpp"

namespace mcm {

LineOptions line_options(const Port& port) {
    return {.drive_rts = port.line.drives_rts(),
            .rts_on = port.line.rts_on.value_or(Duration{}),
            .rts_off = port.line.rts_off.value_or(Duration{}),
            .rts_invert = port.line.rts_invert,
            .cts = port.line.cts,
            .echo = port.line.echo,
            .timeout = port.master.timeout,
            .lock_timeout = port.line.lock_timeout,
            .local_port = static_cast<std::uint16_t>(port.master.local_port.value_or(0)),
            .create_pty = port.slave.pty && !port.is_master(),
            .node = port.plus.node.value_or(port.is_master() ? 0 : number(first_unit(port.units()))),
            .paths = static_cast<std::size_t>(port.plus.paths),
            .plays_plc = port.plus.plc};
}

MasterLink::MasterLink(Loop& loop, LinkFactory& links, const Endpoint& endpoint, const Port& port,
                       const Credentials& credentials, RequestSource& source, PortCounters& counters,
                       const Tap& tap, std::function<void()> after_step)
    : loop_(loop), links_(links), endpoint_(endpoint), line_(line_options(port)),
      credentials_(credentials.of(port)), tap_(tap), client_(endpoint, port, source, counters, tap),
      after_step_(std::move(after_step)), timer_(loop, [this] { step(); }) {
    if (port.master.listen && endpoint == port.link)
        dial_in_.emplace(
            loop, endpoint,
            DialIn::Options{require(parse_greeting(port.master.greeting), "the greeting"), port.allow,
                            [this](std::unique_ptr<Stream> stream) { take_dial_in(std::move(stream)); }});
    wake();
}

void MasterLink::step() {
    const Client::Actions actions = client_.step(loop_.now());
    if (actions.close)
        discard(loop_, stream_);
    if (actions.open && !dial_in_)
        connect();
    timer_.set(actions.wake);
    if (!actions.send.empty() && stream_)
        stream_->send(actions.send);
    if (after_step_)
        after_step_();
}

void MasterLink::connect() {
    if (!endpoint_.tls)
        return open(links_.make_stream(loop_, endpoint_, line_));
    // An event can name a link that the file does not have.
    if (!credentials_) {
        client_.closed("this port has no tls:// link, and so no certificate", loop_.now());
        return wake();
    }
    open(std::make_unique<TlsStream>(links_.make_stream(loop_, endpoint_, line_), *credentials_, place(),
                                     endpoint_.host));
}

void MasterLink::take_dial_in(std::unique_ptr<Stream> stream) {
    // A modem that dials again has lost its old connection, whether or not we have noticed.
    if (stream_)
        client_.closed("the device dialled in again", loop_.now());
    discard(loop_, stream_);
    open(std::move(stream));
    client_.opened(loop_.now());
    wake();
}

void MasterLink::open(std::unique_ptr<Stream> stream) {
    stream_ = std::move(stream);
    stream_->start({
        .on_bytes =
            [this](Bytes bytes) {
                client_.received(bytes, loop_.now());
                step();
            },
        .on_closed =
            [this](const Closure& closure) {
                unusable_ = closure.kind == Closure::Kind::unusable;
                client_.closed(closure.why, loop_.now());
                discard(loop_, stream_);
                step();
            },
        .on_open =
            [this] {
                unusable_ = false;
                client_.opened(loop_.now(), stream_ && stream_->is_real_port());
                step();
            },
        .on_sending =
            [this] {
                client_.sending(loop_.now());
                wake();
            },
        .on_send_failed =
            [this](const Outcome& outcome) {
                client_.send_failed(outcome, loop_.now());
                wake();
            },
        .tap = tap_,
        .on_look_up =
            [this](bool busy) {
                client_.looking_up(busy, loop_.now());
                wake();
            },
    });
}

} // namespace mcm
