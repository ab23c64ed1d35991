#include "engine/slave/session.hpp"

#include "engine/slave/faults.hpp"
#include "protocol/modbus/bent_reply.hpp"

namespace mcm {
namespace {

/// The gap between the pieces of a split reply; a USB adapter's is about this.
constexpr Duration split_pause = 16ms;

std::unique_ptr<Framer> request_framer(const Endpoint& link, const Port& port, const UnitSet& units) {
    FramerOptions options = framer_options(link, port.line.inter_character);
    options.served = units;
    options.quirks = port.all_quirks().has(Quirk::swapped_crc) ? Quirk::swapped_crc : QuirkSet();
    auto framer = make_framer(link.framing, options);
    framer->expect_enron(port.enron_start());
    return framer;
}

} // namespace

Session::Session(Server& server, const Port& port, Caller peer, Faults* faults, Tap tap)
    : server_(&server), port_(port), link_(port.link.value()), peer_(std::move(peer)), faults_(faults),
      tap_(std::move(tap)), framer_(request_framer(link_, port, server.units())),
      pause_(std::max({port.slave.response_delay, port.line.guard_band.value_or(Duration{}),
                       link_.is_serial() ? link_.format.silence() : Duration{}})),
      echoes_(port.line.echo && link_.framing != Framing::mbap) {}

void Session::received(Bytes bytes, Instant now) {
    if (closing_ || now < deaf_until_)
        return;
    last_heard_ = now;
    framer_->push(echo_.filter(echo_detector_.filter(bytes, now)), now);
    take_pieces(link_.medium == Medium::udp ? never : now, now);
    unread_since_ = waiting_.size() >= most_waiting ? std::min(unread_since_, now) : never;
}

void Session::end_of_input(Instant now) {
    take_pieces(never, now);
    input_ended_ = true;
}

void Session::release(Instant now) {
    queue(held_, now);
    held_.clear();
}

void Session::take_pieces(Instant clock, Instant now) {
    while (const auto piece = closing_ ? std::nullopt : framer_->next(clock)) {
        const bool intact = piece->kind == Piece::Kind::frame;
        if (tap_)
            tap_(intact ? Traffic::received : Traffic::noise, piece->raw);
        if (intact)
            take_request(piece->frame, now);
        else
            server_->note_noise(*piece);
        closing_ |= piece->kind == Piece::Kind::broken && link_.medium == Medium::tcp;
    }
}

void Session::abandon() {
    if (const auto deferred = std::exchange(deferred_, nullptr)) {
        deferred->abandoned = true;
        deferred->on_reply = {};
    }
}

void Session::take_request(const Frame& request, Instant now) {
    // A serial master that has moved on would take a late reply for the answer to something else.
    if (link_.framing != Framing::mbap) {
        held_.clear();
        abandon();
        if (!server_->is_for_us(request))
            drop_unsent(now);
    }
    const Instant arrived = is_known_read(request.pdu) ? now : std::min(unread_since_, now);
    if (!deferred_)
        return serve(request, arrived, now);
    // A connection is no longer read once enough are waiting. Datagrams keep coming, and may be lost.
    if (link_.medium != Medium::udp || waiting_.size() < most_waiting)
        waiting_.push_back({request.unit, Pdu(request.pdu), request.transaction, arrived});
}

/// A reply that a fault has made late is meant to collide, and stays.
void Session::drop_unsent(Instant now) {
    if (parts_.empty() || parts_.front().at <= now || parts_.back().at <= faulty_until_)
        return;
    out_.take(out_.size());
    parts_.clear();
}

void Session::resume(Instant now) {
    while (deferred_ && deferred_->reply) {
        const auto done = std::exchange(deferred_, nullptr);
        if (done->reply->size() > 0)
            send_reply({done->unit, done->reply->bytes(), deferred_transaction_}, deferred_fault_);
        for (; !deferred_ && !waiting_.empty() && !closing_; waiting_.pop_front())
            serve({waiting_.front().unit, waiting_.front().pdu.bytes(), waiting_.front().transaction},
                  waiting_.front().arrived, now);
    }
}

void Session::serve(const Frame& request, Instant arrived, Instant now) {
    const auto fault = faults_ != nullptr && server_->is_for_us(request) ? faults_->draw() : std::nullopt;
    if (fault == Fault::disconnect) {
        // A serial line has no connection to drop, so the device goes dead for a while instead.
        closing_ = link_.medium == Medium::tcp;
        deaf_until_ = now + faults_->delay();
        return;
    }
    const Function function = function_of(request.pdu);
    Status refusal = fault == Fault::exception ? Status::device_failure : Status::ok;
    if (port_.quirks_of(link_, request.unit).has(Quirk::write_by_16) &&
        (function == Function::write_register || function == Function::mask_write_register))
        refusal = Status::illegal_function;
    Exchange exchange{request, peer_, reply_, arrived};
    const Server::Answer answer = server_->handle(exchange, refusal);
    reply_repeats_request_ =
        answer != Server::Answer::now || (link_.is_serial() && std::ranges::equal(request.pdu, reply_.bytes()));
    if (answer == Server::Answer::none)
        return;

    if (answer == Server::Answer::deferred) {
        deferred_ = std::move(exchange.deferred);
        deferred_->on_reply = wake_;
        deferred_transaction_ = request.transaction;
        deferred_fault_ = fault;
        return;
    }
    const Frame reply{request.unit, reply_.bytes(), request.transaction};
    if (answer == Server::Answer::held)
        return encode_bent_reply(link_.framing, reply, port_.quirks_of(link_, reply.unit), held_);
    send_reply(reply, fault);
}

void Session::send_reply(const Frame& reply, std::optional<Fault> fault) {
    if (!fault) {
        const std::size_t before = out_.size();
        encode_bent_reply(link_.framing, reply, port_.quirks_of(link_, reply.unit), out_.back());
        return schedule(out_.size() - before, last_heard_ + pause_);
    }
    frame_.clear();
    encode_bent_reply(link_.framing, reply, port_.quirks_of(link_, reply.unit), frame_);
    queue_faulty(*fault, reply, last_heard_ + pause_);
    faulty_until_ = parts_.empty() ? Instant{} : parts_.back().at;
}

void Session::queue(Bytes bytes, Instant at) {
    out_.push(bytes);
    schedule(bytes.size(), at);
}

void Session::schedule(std::size_t length, Instant at) {
    // Replies keep their order, so one that is due no later than the last simply follows it.
    if (!parts_.empty() && at <= parts_.back().at && link_.medium == Medium::tcp)
        parts_.back().length += length;
    else
        parts_.push_back({length, at});
}

void Session::queue_faulty(Fault fault, Frame reply, Instant at) {
    switch (fault) {
    case Fault::drop: return;
    case Fault::delay: return queue(frame_, at + faults_->delay());
    case Fault::split: {
        const std::size_t cut = 1 + faults_->below(frame_.size() - 1);
        queue(Bytes(frame_).first(cut), at);
        return queue(Bytes(frame_).subspan(cut), std::max(at, parts_.back().at) + split_pause);
    }
    case Fault::noise:
        for (std::size_t count = 1 + faults_->below(4); count > 0; --count)
            frame_.insert(frame_.begin(),
                          static_cast<std::uint8_t>(link_.framing == Framing::mbap ? 0xFF : faults_->below(256)));
        break;
    case Fault::bad_crc:
        // The damage is in the data, so a master that skips the check shows a wrong value. Modbus/TCP has no
        // check that could catch that; there it is the protocol id that is damaged.
        if (link_.framing == Framing::mbap)
            frame_[3] = 0xFF;
        else if (link_.framing == Framing::rtu)
            frame_[frame_.size() - 3] ^= 1U;
        else
            frame_[frame_.size() - 5] = frame_[frame_.size() - 5] == '0' ? '1' : '0';
        break;
    case Fault::wrong_unit:
        reply.unit = static_cast<Unit>(number(reply.unit) % 247 + 1);
        frame_.clear();
        encode_frame(link_.framing, reply, frame_);
        break;
    default: break;
    }
    queue(frame_, at);
}

Bytes Session::take_output(Instant now) {
    if (const Bytes probe = echo_detector_.take_probe(); !probe.empty())
        return probe;
    if (parts_.empty() || parts_.front().at > now)
        return {};
    const Bytes bytes = out_.take(parts_.front().length).subspan(echo_detector_.take_probe_sent() ? 1 : 0);
    parts_.erase(parts_.begin());
    if (!echoes_ && !link_.is_serial())
        return bytes;
    const Duration wire = link_.is_serial() ? link_.format.wire_time(bytes.size()) : Duration{};
    const Instant deadline = now + port_.line.rts_on.value_or(Duration{}) + wire + 100ms;
    if (echoes_) {
        echo_.expect(bytes);
        echo_deadline_ = deadline;
    } else {
        echo_detector_.note_sent(bytes, reply_repeats_request_, now, deadline);
    }
    return bytes;
}

Session::Actions Session::step(Instant now) {
    if (now >= echo_deadline_) {
        echo_deadline_ = never;
        framer_->push(echo_.abandon(), last_heard_);
    }
    if (const Bytes held = echo_detector_.expire(now); !held.empty())
        framer_->push(held, last_heard_);
    take_pieces(now, now);
    resume(now);

    Actions actions{.found_echo =
                        echo_detector_.finding() == EchoDetector::Finding::echoes && !std::exchange(echoes_, true)};
    actions.send = take_output(now);
    if (tap_ && !actions.send.empty())
        tap_(Traffic::sent, actions.send);
    actions.close = (closing_ || (input_ended_ && !deferred_)) && parts_.empty() && held_.empty();
    actions.wake = std::min({closing_ || input_ended_ ? never : framer_->wake(), echo_deadline_,
                             echo_detector_.wake(), parts_.empty() ? never : parts_.front().at});
    return actions;
}

} // namespace mcm
