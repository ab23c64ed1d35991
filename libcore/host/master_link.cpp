#include "host/master_link.hpp"

namespace mcm {

LineOptions line_options(const Port& port) {
    return {.drive_rts = port.drives_rts(),
            .rts_on = port.rts_on.value_or(Duration{}),
            .rts_off = port.rts_off.value_or(Duration{}),
            .cts = port.cts,
            .timeout = port.timeout,
            .lock_timeout = port.lock_timeout,
            .create_pty = port.pty && !port.is_master(),
            .node = port.plus.node.value_or(port.is_master() ? 0 : number(first_unit(port.units()))),
            .paths = static_cast<std::size_t>(port.plus.paths)};
}

MasterLink::MasterLink(Loop& loop, const Endpoint& endpoint, const Port& port, RequestSource& source,
                       PortCounters& counters, const Tap& tap, std::function<void()> after_step)
    : loop_(loop), endpoint_(endpoint), line_(line_options(port)), tap_(tap),
      client_(endpoint, port, source, counters, tap), after_step_(std::move(after_step)),
      timer_(loop, [this] { step(); }) {
    wake();
}

void MasterLink::step() {
    const Client::Actions actions = client_.step(Loop::now());
    if (actions.close)
        discard(loop_, stream_);
    if (actions.open)
        open();
    timer_.set(actions.wake);
    if (!actions.send.empty() && stream_)
        stream_->send(actions.send);
    if (after_step_)
        after_step_();
}

void MasterLink::open() {
    stream_ = make_stream(loop_, endpoint_, line_);
    stream_->start({
        .on_bytes =
            [this](Bytes bytes) {
                client_.received(bytes, Loop::now());
                step();
            },
        .on_closed =
            [this](const Closure& closure) {
                unusable_ = closure.kind == Closure::Kind::unusable;
                client_.closed(closure.why, Loop::now());
                discard(loop_, stream_);
                step();
            },
        .on_open =
            [this] {
                unusable_ = false;
                client_.opened(Loop::now());
                step();
            },
        .on_sending =
            [this] {
                client_.sending(Loop::now());
                wake();
            },
        .on_send_failed =
            [this](const Outcome& outcome) {
                client_.send_failed(outcome, Loop::now());
                wake();
            },
        .tap = tap_,
    });
}

} // namespace mcm
