#include "engine/master/transactions.hpp"

namespace mcm {

namespace {

/// A TCP connection that has been silent for this many timeouts may be half open, and is made anew.
constexpr int timeouts_before_reconnect = 3;

FramerOptions listening_for_replies(const Endpoint& endpoint, const Port& port) {
    FramerOptions options = framer_options(endpoint, port.line.inter_character);
    options.replies_only = true;
    options.silence = std::max(options.silence, port.line.guard_band.value_or(Duration{}));
    options.lifetime = std::max(options.lifetime, port.master.timeout);
    return options;
}

} // namespace

Transactions::Transactions(Context context, const MakeFramer& make)
    : link_(std::move(context)), timing_(listening_for_replies(link_.endpoint, link_.port)), framer_(make(timing_)),
      pauses_(link_.port) {}

Instant Transactions::earliest_take() const {
    return pending_.size() < capacity() ? std::max(pauses_.next_command(), link_.connection.reopen_at()) : never;
}

void Transactions::take_requests(Instant now) {
    for (std::size_t index = pending_.size(); index-- > 0;)
        if (!pending_[index].on_wire && !link_.source.is_wanted(pending_[index].request))
            finish(index, {Status::cancelled, "the client left before a reply came"}, {}, now);
    while (now >= earliest_take()) {
        auto request = link_.source.next_request(now);
        if (!request)
            return;
        const QuirkSet quirks = link_.port.quirks_of(link_.endpoint, request->unit);
        request->width = reply_width(request->width, quirks);
        pending_.push_back(
            {.request = *request, .quirks = quirks, .retries = link_.port.master.retries, .since = now});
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
    discard_unframed();
    // A request that never went out loses no attempt when a link that had been working closes.
    for (std::size_t index = 0, left = pending_.size(); left-- > 0;) {
        const std::size_t before = pending_.size();
        Pending& pending = pending_[index];
        const bool unheard =
            outcome.status == Status::connection_lost && link_.endpoint.medium == Medium::tcp && heard_.empty();
        if (pending.on_wire && was_working && unheard && is_read(function_of(pending.request.pdu.bytes())) &&
            !std::exchange(pending.was_resent, true))
            pending.requeue(now);
        else if (pending.on_wire || !was_working)
            fail_attempt(index, pending.on_wire ? explain(outcome, pending) : outcome, now);
        if (pending_.size() == before)
            ++index;
    }
}

void Transactions::advance(Instant now) {
    take_pieces(now, now);
    expire(now);
    if (link_.connection.is_open() && link_.endpoint.medium == Medium::tcp && !link_.port.master.listen &&
        silent_timeouts_ >= timeouts_before_reconnect) {
        link_.connection.prove(); // the timeouts were pause enough
        drop_link(no_reply(), now);
    }
}

void Transactions::take_pieces(Instant clock, Instant now) {
    while (const auto piece = framer_->next(clock)) {
        if (piece->kind != Piece::Kind::frame) {
            count_noise(piece->raw);
        } else {
            if (link_.tap)
                link_.tap(Traffic::received, piece->raw);
            ++link_.counters->responses;
        }
        take_piece(*piece, now);
    }
}

void Transactions::count_noise(Bytes bytes) {
    if (link_.tap)
        link_.tap(Traffic::noise, bytes);
    link_.counters->noise_bytes += bytes.size();
    noise_bytes_ += bytes.size();
}

void Transactions::discard_unframed() {
    if (!framer_->pending().empty())
        count_noise(framer_->pending());
    framer_->clear();
}

void Transactions::note_heard(Bytes bytes) {
    constexpr std::size_t most_kept = 1024;
    append(heard_, bytes.first(std::min(bytes.size(), most_kept - heard_.size())));
}

Outcome Transactions::explain(Outcome failure, const Pending& pending) const {
    constexpr std::size_t most_shown = 24;
    if (heard_.empty())
        return failure;
    const Request& request = pending.request;
    const QuirkSet cure = find_cure(link_.endpoint.framing, {request.unit, request.pdu.bytes(), pending.id},
                                    request.width, heard_, pending.quirks);
    // A doubled reply has its own advice, which names enron.
    if (!cure.empty() && failure.error.find("enron") == std::string::npos)
        failure.error = name_cure(cure);
    else if (!cure.empty())
        failure.error += ". Or " + name_cure(cure);
    failure.error +=
        fmt::format(" (received {}{})", to_hex(Bytes(heard_).first(std::min(heard_.size(), most_shown))),
                    heard_.size() > most_shown ? " ..." : "");
    return failure;
}

Bytes Transactions::transmit(Pending& pending, ByteBuffer& out) {
    if (std::ranges::none_of(pending_, &Pending::on_wire))
        heard_.clear();
    framer_->set_quirks(pending.quirks);
    const Request& request = pending.request;
    const std::size_t start = out.size();
    encode_frame(link_.endpoint.framing, {request.unit, request.pdu.bytes(), pending.id}, out, pending.quirks);
    const Bytes frame = Bytes(out).subspan(start);
    if (link_.tap)
        link_.tap(Traffic::sent, frame);
    ++link_.counters->requests;
    pending.on_wire = true;
    pauses_.note_sent(request.unit);
    link_.source.sent(request);
    return frame;
}

void Transactions::accept(std::size_t index, Outcome outcome, Bytes reply, Instant now) {
    link_.connection.note_reply(now);
    if (link_.endpoint.tls && outcome.status == Status::illegal_function &&
        !is_known_read(pending_[index].request.pdu.bytes()))
        outcome.error += "; the role in our certificate may not be allowed to write";
    else
        add_cure(outcome, pending_[index].request.pdu.bytes(), pending_[index].quirks);
    if (!outcome.ok())
        ++link_.counters->errors_received;
    finish(index, std::move(outcome), reply, now);
}

void Transactions::fail_attempt(std::size_t index, Outcome outcome, Instant now) {
    if (code(outcome.status) > 0 || outcome.status == Status::wrong_length)
        ++link_.counters->errors_received;
    if (pending_[index].retries-- == 0)
        return finish(index, std::move(outcome), {}, now);
    pending_[index].requeue(now);
}

void Transactions::finish(std::size_t index, Outcome outcome, Bytes reply, Instant now) {
    const Pending pending = pending_[index];
    pending_.erase(pending_.begin() + static_cast<std::ptrdiff_t>(index));
    pauses_.note_finished(now);
    const auto elapsed = reply.empty() ? std::nullopt : std::optional(pending.elapsed);
    link_.source.finished({pending.request, std::move(outcome), reply, elapsed, std::exchange(noise_bytes_, 0),
                           reply.empty() && pending.on_wire ? Bytes(heard_) : Bytes()},
                          now);
    if (!reply.empty())
        heard_.clear();
}

Instant Transactions::earliest_send(const Pending& pending) const {
    const bool is_repeatable = is_read(function_of(pending.request.pdu.bytes()));
    return std::max(pauses_.earliest_send(pending.request.unit),
                    link_.endpoint.medium == Medium::tcp ? link_.connection.settled_at(is_repeatable) : Instant{});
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
    return {Status::no_reply, fmt::format("no reply within {}", format_duration(link_.port.master.timeout))};
}

} // namespace mcm
