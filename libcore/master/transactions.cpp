#include "master/transactions.hpp"

namespace mcm {

namespace {

/// A TCP connection that has been silent for this many timeouts may be half open, and is made anew.
constexpr int timeouts_before_reconnect = 3;

FramerOptions listening_for_replies(const Endpoint& endpoint, const Port& port) {
    FramerOptions options = framer_options(endpoint, port.inter_character);
    options.replies_only = true;
    options.silence = std::max(options.silence, port.guard_band.value_or(Duration{}));
    options.lifetime = std::max(options.lifetime, port.timeout);
    return options;
}

} // namespace

Transactions::Transactions(Context context)
    : link_(std::move(context)), timing_(listening_for_replies(link_.endpoint, link_.port)),
      framer_(make_framer(link_.endpoint.framing, timing_)), pauses_(link_.port) {}

Instant Transactions::earliest_take() const {
    return pending_.size() < capacity() ? std::max(pauses_.next_command(), link_.connection.reopen_at()) : never;
}

void Transactions::take_requests(Instant now) {
    for (std::size_t index = pending_.size(); index-- > 0;)
        if (!pending_[index].on_wire && !link_.source.is_wanted(pending_[index].request))
            finish(index, {Status::cancelled, "the client left before a reply came"}, {}, now);
    while (now >= earliest_take()) {
        const auto request = link_.source.next_request(now);
        if (!request)
            return;
        pending_.push_back({.request = *request, .retries = link_.port.retries, .since = now});
        pauses_.note_taken(now);
    }
}

void Transactions::opened(Instant now) {
    silent_timeouts_ = 0;
    pauses_.note_opened(now);
    for (Pending& pending : pending_)
        pending.since = now;
}

void Transactions::drop_link(const Outcome& outcome, Instant now) {
    const bool was_working = link_.connection.is_proven();
    link_.connection.close(now);
    framer_->clear();
    // A request that never went out loses no attempt when a link that had been working closes.
    for (std::size_t index = 0, left = pending_.size(); left-- > 0;) {
        const std::size_t before = pending_.size();
        if (pending_[index].on_wire || !was_working)
            fail_attempt(index, outcome, now);
        if (pending_.size() == before)
            ++index;
    }
}

void Transactions::advance(Instant now) {
    take_pieces(now, now);
    expire(now);
    if (link_.connection.is_open() && link_.endpoint.medium == Medium::tcp &&
        silent_timeouts_ >= timeouts_before_reconnect) {
        link_.connection.prove(); // the timeouts were pause enough
        drop_link(no_reply(), now);
    }
}

void Transactions::take_pieces(Instant clock, Instant now) {
    while (const auto piece = framer_->next(clock)) {
        const bool intact = piece->kind == Piece::Kind::frame;
        if (link_.tap)
            link_.tap(intact ? Traffic::received : Traffic::noise, piece->raw);
        if (intact) {
            ++link_.counters.responses;
        } else {
            link_.counters.noise_bytes += piece->raw.size();
            noise_bytes_ += piece->raw.size();
        }
        take_piece(*piece, now);
    }
}

Bytes Transactions::transmit(Pending& pending, ByteBuffer& out) {
    const Request& request = pending.request;
    const std::size_t start = out.size();
    encode_frame(link_.endpoint.framing, {request.unit, request.pdu.bytes(), pending.id}, out);
    const Bytes frame = Bytes(out).subspan(start);
    if (link_.tap)
        link_.tap(Traffic::sent, frame);
    ++link_.counters.requests;
    pending.on_wire = true;
    pauses_.note_sent(request.unit);
    link_.source.sent(request);
    return frame;
}

void Transactions::accept(std::size_t index, Outcome outcome, Bytes reply, Instant now) {
    link_.connection.prove();
    if (!outcome.ok())
        ++link_.counters.errors_received;
    finish(index, std::move(outcome), reply, now);
}

void Transactions::fail_attempt(std::size_t index, Outcome outcome, Instant now) {
    if (code(outcome.status) > 0 || outcome.status == Status::wrong_length)
        ++link_.counters.errors_received;
    if (pending_[index].retries-- == 0)
        return finish(index, std::move(outcome), {}, now);
    pending_[index].requeue(now);
}

void Transactions::finish(std::size_t index, Outcome outcome, Bytes reply, Instant now) {
    const Pending pending = pending_[index];
    pending_.erase(pending_.begin() + static_cast<std::ptrdiff_t>(index));
    pauses_.note_finished(now);
    const auto elapsed = reply.empty() ? std::nullopt : std::optional(pending.elapsed);
    link_.source.finished({pending.request, std::move(outcome), reply, elapsed, std::exchange(noise_bytes_, 0)},
                          now);
}

Instant Transactions::earliest_send(const Pending& pending) const {
    return pauses_.earliest_send(pending.request.unit);
}

Instant Transactions::wake() const {
    Instant wake = framer_->wake();
    for (const Pending& pending : pending_) {
        if (pending.on_wire)
            wake = std::min(wake, pending.deadline);
        else if (link_.connection.is_open())
            wake = std::min(wake, earliest_send(pending));
        else if (link_.connection.is_closed())
            wake = std::min(wake, link_.connection.reopen_at());
    }
    return std::min(wake, std::max(link_.source.wake(), earliest_take()));
}

Outcome Transactions::no_reply() const {
    return {Status::no_reply, fmt::format("no reply within {}", format_duration(link_.port.timeout))};
}

} // namespace mcm
