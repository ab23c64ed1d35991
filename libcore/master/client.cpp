#include "master/client.hpp"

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

Client::Client(Endpoint endpoint, const Port& port, RequestSource& source, PortCounters& counters, Tap tap)
    : endpoint_(std::move(endpoint)), port_(port), source_(source), counters_(counters), tap_(std::move(tap)),
      timing_(listening_for_replies(endpoint_, port)), framer_(make_framer(endpoint_.framing, timing_)),
      window_(is_mbap() ? static_cast<std::size_t>(port.in_flight) : 1),
      unanswered_(port.late_reply.value_or(port.timeout)) {}

void Client::opened(Instant now) {
    link_ = Link::open;
    open_deadline_ = never;
    was_answered_ = false;
    silent_timeouts_ = 0;
    ready_at_ = now + port_.connect_delay;
    // Someone may be in the middle of a frame; only a silence shows that nobody is.
    if (endpoint_.is_serial())
        line_free_ = now + timing_.silence;
    for (Slot& slot : slots_)
        slot.since = now;
}

void Client::closed(std::string_view why, Instant now) {
    // A peer may answer and hang up in one breath.
    take_pieces(never, now);
    if (awaiting() && !is_mbap() && exchange_.has_reply())
        conclude_on_bus(now);
    drop_link({link_ == Link::open ? Status::connection_lost : Status::cannot_connect, std::string(why)}, now);
    must_close_ = false;
}

void Client::drop_link(const Outcome& outcome, Instant now) {
    const bool was_open = link_ == Link::open;
    reopen_at_ = was_open && was_answered_ ? now : now + backoff_.next();
    link_ = Link::closed;
    must_close_ = true;
    open_deadline_ = never;
    framer_->clear();
    echo_.abandon();
    if (awaiting() && !is_mbap())
        unanswered_.note_given_up(slots_.front().request, now);
    // Requests that never went out lose nothing with a connection that had been working.
    for (std::size_t index = 0, left = slots_.size(); left-- > 0;) {
        const std::size_t before = slots_.size();
        if (slots_[index].on_wire || !was_open || !was_answered_)
            fail_attempt(index, outcome, now);
        if (slots_.size() == before)
            ++index;
    }
}

void Client::received(Bytes bytes, Instant now) {
    last_heard_ = now;
    silent_timeouts_ = 0;
    if (endpoint_.is_serial())
        line_free_ = now + timing_.silence;
    bytes = echo_.filter(bytes);
    if (awaiting() && !is_mbap())
        exchange_.hear(bytes);
    framer_->push(bytes, now);
    take_pieces(endpoint_.medium == Medium::udp ? never : now, now);
}

void Client::sending(Instant now) {
    if (awaiting())
        start_clock(slots_.front(), now);
}

void Client::send_failed(const Outcome& outcome, Instant now) {
    echo_.abandon();
    if (awaiting())
        fail_attempt(0, outcome, now);
}

Client::Actions Client::step(Instant now) {
    out_.clear();
    take_pieces(now, now);
    expire(now);
    pull_requests(now);

    Actions actions{.close = std::exchange(must_close_, false)};
    if (link_ == Link::closed && !slots_.empty() && now >= reopen_at_) {
        link_ = Link::opening;
        actions.open = true;
        // A serial port may be waiting for its lock, and has its own limit for that.
        open_deadline_ = endpoint_.is_serial() ? never : now + port_.timeout;
    }
    if (link_ == Link::open)
        send_ready(now);
    actions.send = out_;
    actions.wake = wake();
    return actions;
}

/// `clock` is the time as the framer is to see it.
void Client::take_pieces(Instant clock, Instant now) {
    while (const auto piece = framer_->next(clock)) {
        const bool intact = piece->kind == Piece::Kind::frame;
        if (tap_)
            tap_(intact ? Traffic::received : Traffic::noise, piece->raw);
        if (intact)
            ++counters_.responses;
        if (!intact) {
            counters_.noise_bytes += piece->raw.size();
            noise_ += piece->raw.size();
        }
        if (is_mbap())
            take_mbap(*piece, now);
        else
            take_from_bus(*piece, now);
    }
}

void Client::take_mbap(const Piece& piece, Instant now) {
    if (piece.kind != Piece::Kind::frame) {
        if (endpoint_.medium == Medium::udp)
            return;
        const bool cut_short = piece.raw.size() < 4 || word_at(piece.raw, 2) == 0;
        const std::string start = to_hex(piece.raw.first(std::min<std::size_t>(piece.raw.size(), 8)));
        return drop_link(
            {Status::wrong_length,
             cut_short
                 ? fmt::format("the reply's length is impossible, or the reply broke off ({})", start)
                 : fmt::format("the reply is not Modbus/TCP ({}); a serial server may need rtu+tcp://", start)},
            now);
    }
    const auto slot = std::ranges::find_if(
        slots_, [&](const Slot& each) { return each.on_wire && each.transaction == piece.frame.transaction; });
    if (slot == slots_.end())
        return; // it answers a request that was given up
    const auto index = static_cast<std::size_t>(slot - slots_.begin());
    slot->elapsed = now - slot->since;
    if (piece.frame.unit == slot->request.unit)
        return answer(index, piece.frame.pdu, now);
    fail_attempt(index,
                 {Status::wrong_unit, fmt::format("the reply is from unit {}, not {}", number(piece.frame.unit),
                                                  number(slot->request.unit))},
                 now);
}

void Client::take_from_bus(const Piece& piece, Instant now) {
    const bool listening =
        awaiting() && slots_.front().started && !endpoint_.is_broadcast(slots_.front().request.unit);
    if (listening && exchange_.consider(piece, slots_.front().request))
        return take_reply(piece.frame.pdu, now);
    if (piece.kind == Piece::Kind::frame && unanswered_.mark_answered(piece.frame.unit, piece.frame.pdu, now) &&
        confirmation_)
        confirmation_->note_late_reply();
    if (listening && exchange_.damaged() && !exchange_.has_reply())
        slots_.front().deadline = std::min(slots_.front().deadline, last_heard_ + timing_.settle);
}

void Client::take_reply(Bytes reply, Instant now) {
    Slot& slot = slots_.front();
    slot.elapsed = last_heard_ - slot.since;
    const UnansweredRequests::OtherMatches other_matches = unanswered_.other_matches(slot.request, reply);
    const bool unanswered = unanswered_.mark_answered(slot.request.unit, reply, now);
    if (other_matches.any() && !confirmation_)
        confirmation_.emplace(function_of(reply));
    if (confirmation_ && !unanswered && !confirmation_->count_unsolicited()) {
        confirmation_.reset();
        fail_attempt(0, {Status::send_timeout, "the unit keeps replying unasked; look for a second master"}, now);
    } else if (confirmation_) {
        confirmation_->hear(reply, other_matches);
        was_answered_ = true;
        // If that reply was late, ours may follow at once, and a repeat must not run into it. At the end, the line
        // must stay quiet for longer than any two of these replies were apart.
        const Duration pause = std::max(std::min(port_.timeout, timing_.settle), port_.command_delay);
        slot.deadline = now + pause;
        if (!confirmation_->wants_repeat())
            slot.deadline += port_.timeout * confirmation_->quiet_timeouts() + wire_time(slot.request.pdu.size()) +
                             wire_time(reply.size());
    } else if (exchange_.may_be_echo()) {
        slot.deadline = now + timing_.settle;
    } else {
        answer(0, exchange_.reply(), now);
    }
}

void Client::expire(Instant now) {
    if (now >= open_deadline_)
        drop_link({Status::cannot_connect,
                   fmt::format("no connection to {} within {}", format_peer(endpoint_.host, endpoint_.port),
                               format_duration(port_.timeout))},
                  now);
    if (!is_mbap()) {
        if (awaiting() && now >= slots_.front().deadline)
            conclude_on_bus(now);
    } else {
        const auto overdue = [now](const Slot& slot) { return now >= slot.deadline; };
        for (auto slot = std::ranges::find_if(slots_, overdue); slot != slots_.end();
             slot = std::ranges::find_if(slots_, overdue)) {
            ++silent_timeouts_;
            fail_attempt(static_cast<std::size_t>(slot - slots_.begin()), no_reply(), now);
            // What comes next would be read as the rest of the unfinished frame.
            if (!framer_->pending().empty())
                silent_timeouts_ = timeouts_before_reconnect;
        }
    }
    if (link_ == Link::open && endpoint_.medium == Medium::tcp && silent_timeouts_ >= timeouts_before_reconnect) {
        was_answered_ = true; // the timeouts were pause enough
        drop_link(no_reply(), now);
    }
}

void Client::conclude_on_bus(Instant now) {
    if (!slots_.front().started) {
        fail_attempt(0, {Status::send_timeout, "the port did not send the request"}, now);
        return drop_link({}, now);
    }
    const bool echo_missing = echo_.waiting();
    const Bytes unechoed = echo_.abandon();
    if (tap_ && !unechoed.empty())
        tap_(Traffic::noise, unechoed);
    if (endpoint_.is_broadcast(slots_.front().request.unit))
        return finish(0, {}, {}, now);

    take_pieces(never, now);
    if (!awaiting())
        return;
    const Request& request = slots_.front().request;
    if (exchange_.has_reply())
        return confirmation_ ? conclude_confirmation(*confirmation_, now) : answer(0, exchange_.reply(), now);
    if (exchange_.damaged())
        unanswered_.mark_answered_by_damaged(request, now);
    unanswered_.note_given_up(request, now);
    ++silent_timeouts_;
    Outcome outcome = exchange_.failure().value_or(no_reply());
    if (echo_missing)
        outcome.error += ", and no echo; if the adapter does not echo, leave out echo";
    if (confirmation_ && outcome.status == Status::no_reply)
        outcome.error +=
            ", but for one that may be late from an earlier request; if this goes on, raise timeout or "
            "command_delay";
    fail_attempt(0, std::move(outcome), now);
}

void Client::conclude_confirmation(Confirmation& confirmation, Instant now) {
    Slot& slot = slots_.front();
    if (confirmation.wants_repeat()) {
        confirmation.note_repeat();
        return slot.requeue(now);
    }
    if (confirmation.repeats_may_be_answered())
        unanswered_.keep_repeats(slot.request, exchange_.reply());
    else
        unanswered_.forget_alike(slot.request.unit, exchange_.reply());
    answer(0, exchange_.reply(), now);
}

void Client::answer(std::size_t index, Bytes reply, Instant now) {
    const Request& request = slots_[index].request;
    Outcome outcome = check_reply(request.pdu.bytes(), reply, request.width);
    if (!outcome.answered())
        return fail_attempt(index, std::move(outcome), now);
    was_answered_ = true;
    backoff_.reset();
    if (!outcome.ok()) {
        ++counters_.errors_received;
        unanswered_.note_given_up(request, now);
    }
    finish(index, std::move(outcome), reply, now);
}

void Client::fail_attempt(std::size_t index, Outcome outcome, Instant now) {
    Slot& slot = slots_[index];
    if (code(outcome.status) > 0 || outcome.status == Status::wrong_length)
        ++counters_.errors_received;
    if (confirmation_ && confirmation_->count_failed_repeat())
        return slot.requeue(now);
    if (slot.retries-- == 0)
        return finish(index, std::move(outcome), {}, now);
    slot.requeue(now);
}

void Client::finish(std::size_t index, Outcome outcome, Bytes reply, Instant now) {
    const Slot slot = slots_[index];
    slots_.erase(slots_.begin() + static_cast<std::ptrdiff_t>(index));
    confirmation_.reset();
    last_finished_ = now;
    next_command_ = now + port_.command_delay;
    const auto elapsed = reply.empty() ? std::nullopt : std::optional(slot.elapsed);
    source_.finished({slot.request, std::move(outcome), reply, elapsed, std::exchange(noise_, 0)}, now);
}

Instant Client::earliest_pull() const {
    return std::max(next_command_, link_ == Link::closed ? reopen_at_ : Instant{});
}

void Client::pull_requests(Instant now) {
    while (slots_.size() < window_ && now >= earliest_pull()) {
        const auto request = source_.next_request(now);
        if (!request)
            return;
        slots_.push_back({.request = *request, .retries = port_.retries, .since = now});
        next_command_ = now + port_.command_delay;
    }
}

Instant Client::earliest_send(const Slot& slot) const {
    Instant earliest = std::max(ready_at_, line_free_);
    if (last_unit_ && last_unit_ != slot.request.unit)
        earliest = std::max(earliest, last_finished_ + port_.unit_delay);
    if (is_mbap())
        return earliest;
    // Part of a frame has come; its rest must not run into our request.
    const bool partial = !std::ranges::all_of(framer_->pending(), is_idle);
    return std::max(
        {earliest, unanswered_.hold_until(slot.request), partial ? last_heard_ + timing_.settle : Instant{}});
}

void Client::send_ready(Instant now) {
    for (Slot& slot : slots_) {
        if (slot.on_wire)
            continue;
        if (now < earliest_send(slot)) {
            const Instant free_to_go = std::max(
                {slot.since, ready_at_, unanswered_.hold_until(slot.request), last_finished_ + port_.unit_delay});
            if (!is_mbap() && last_heard_ > free_to_go + port_.timeout + wire_time(Pdu::max_size))
                fail_attempt(0,
                             {Status::send_timeout,
                              "the line never fell silent; look for a second master or a faulty device"},
                             now);
            return;
        }
        transmit(slot, now);
        if (endpoint_.medium == Medium::udp)
            return; // a datagram holds one frame
    }
}

void Client::transmit(Slot& slot, Instant now) {
    if (!is_mbap())
        take_pieces(never, now);

    slot.on_wire = true;
    slot.started = false;
    slot.transaction = next_transaction_++;
    const std::size_t start = out_.size();
    encode_frame(endpoint_.framing, {slot.request.unit, slot.request.pdu.bytes(), slot.transaction}, out_);
    const Bytes frame = Bytes(out_).subspan(start);
    if (tap_)
        tap_(Traffic::sent, frame);
    ++counters_.requests;
    last_unit_ = slot.request.unit;
    if (!is_mbap()) {
        framer_->expect_enron(slot.request.width == Width::enron ? std::optional<std::uint16_t>(0) : std::nullopt);
        exchange_.begin(slot.request, port_.echo ? Bytes() : frame);
        if (port_.echo)
            echo_.expect(frame);
    }
    // A serial port says when it starts; it may first wait for RTS and, as long as a timeout, for CTS.
    if (endpoint_.is_serial())
        slot.deadline = now + port_.rts_on.value_or(Duration{}) + port_.timeout + 1s;
    else
        start_clock(slot, now);
}

void Client::start_clock(Slot& slot, Instant now) {
    const Bytes pdu = slot.request.pdu.bytes();
    const Instant sent = now + wire_time(pdu.size()) + port_.rts_off.value_or(Duration{});
    slot.started = true;
    if (!is_mbap() && !endpoint_.is_broadcast(slot.request.unit))
        unanswered_.note_sent(slot.request, now);
    slot.since = now;
    if (endpoint_.is_serial())
        line_free_ = sent + timing_.silence;
    slot.deadline = endpoint_.is_broadcast(slot.request.unit)
                        ? sent + port_.turnaround
                        : sent + port_.timeout + wire_time(reply_size(pdu, slot.request.width));
}

Instant Client::wake() const {
    Instant wake = std::min(framer_->wake(), open_deadline_);
    for (const Slot& slot : slots_) {
        if (slot.on_wire)
            wake = std::min(wake, slot.deadline);
        else if (link_ == Link::open)
            wake = std::min(wake, earliest_send(slot));
        else if (link_ == Link::closed)
            wake = std::min(wake, reopen_at_);
    }
    if (slots_.size() < window_)
        wake = std::min(wake, std::max(source_.wake(), earliest_pull()));
    return wake;
}

Duration Client::wire_time(std::size_t pdu_size) const {
    return endpoint_.is_serial() ? endpoint_.format.wire_time(frame_size(endpoint_.framing, pdu_size)) : Duration{};
}

Outcome Client::no_reply() const {
    return {Status::no_reply, fmt::format("no reply within {}", format_duration(port_.timeout))};
}

} // namespace mcm
