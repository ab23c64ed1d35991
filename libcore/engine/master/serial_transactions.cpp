#include "engine/master/serial_transactions.hpp"

namespace mcm {

Duration SerialTransactions::wire_time(std::size_t pdu_size) const {
    const Endpoint& endpoint = link_.endpoint;
    return endpoint.is_serial() ? endpoint.format.wire_time(frame_size(endpoint.framing, pdu_size)) : Duration{};
}

void SerialTransactions::opened(Instant now) {
    Transactions::opened(now);
    // Another device may be in the middle of a frame; only a silence shows that none is.
    if (link_.endpoint.is_serial())
        line_free_ = now + timing_.silence;
}

Instant SerialTransactions::earliest_send(const Pending& pending) const {
    // If part of a frame has come, its rest must not run into our request.
    const bool partial = !std::ranges::all_of(framer_->pending(), is_idle);
    return std::max({Transactions::earliest_send(pending), line_free_, unanswered_.hold_until(pending.request),
                     partial ? last_heard_ + timing_.settle : Instant{}});
}

void SerialTransactions::send(ByteBuffer& out, Instant now) {
    if (pending_.empty() || is_waiting())
        return;
    Pending& pending = pending_.front();
    const Port& port = link_.port;
    if (now < earliest_send(pending)) {
        const Instant free_to_go = std::max(
            {pending.since, Transactions::earliest_send(pending), unanswered_.hold_until(pending.request)});
        if (last_heard_ > free_to_go + port.master.timeout + wire_time(Pdu::max_size))
            fail_attempt(
                0,
                {Status::send_timeout, "the line never fell silent; look for a second master or a faulty device"},
                now);
        return;
    }
    take_pieces(never, now);
    const Bytes frame = transmit(pending, out);
    if (!pending.quirks.empty() || last_sent_)
        last_sent_ = pending;
    framer_->expect_enron(pending.request.width == Width::enron ? std::optional<std::uint16_t>(0) : std::nullopt);
    exchange_.begin(pending.request, port.line.echo ? Bytes() : frame, line_echo_ == Echo::present);
    if (port.line.echo)
        echo_.expect(frame);
    // A serial port says when it starts; it may first wait for RTS and, as long as a timeout, for CTS.
    started_ = false;
    pending.deadline = now + port.line.rts_on.value_or(Duration{}) + port.master.timeout + 1s;
    if (!link_.endpoint.is_serial())
        sending(now);
}

void SerialTransactions::sending(Instant now) {
    if (!is_waiting())
        return;
    Pending& pending = pending_.front();
    const Request& request = pending.request;
    const Instant sent = now + wire_time(request.pdu.size()) + link_.port.line.rts_off.value_or(Duration{});
    started_ = true;
    pending.since = now;
    if (link_.endpoint.is_serial())
        line_free_ = sent + timing_.silence;
    if (is_broadcast()) {
        pending.deadline = sent + link_.port.master.turnaround;
        return;
    }
    unanswered_.note_sent(request, now);
    pending.deadline = sent + link_.port.master.timeout + wire_time(reply_size(request.pdu.bytes(), request.width));
}

void SerialTransactions::send_failed(const Outcome& outcome, Instant now) {
    echo_.abandon();
    if (is_waiting())
        fail_attempt(0, outcome, now);
}

void SerialTransactions::received(Bytes bytes, Instant now) {
    last_heard_ = now;
    silent_timeouts_ = 0;
    if (link_.endpoint.is_serial())
        line_free_ = now + timing_.silence;
    bytes = echo_.filter(bytes);
    note_heard(bytes);
    if (is_waiting())
        exchange_.hear(bytes);
    if (exchange_.was_echo())
        line_echo_ = Echo::present;
    framer_->push(bytes, now);
    take_pieces(link_.endpoint.medium == Medium::udp ? never : now, now);
}

void SerialTransactions::take_piece(const Piece& raw, Instant now) {
    Piece piece = raw;
    if (piece.kind == Piece::Kind::frame && last_sent_) {
        const Request& request = last_sent_->request;
        if (is_from(request.unit, piece.frame.unit, link_.endpoint.framing, last_sent_->quirks))
            piece.frame.unit = request.unit;
        piece.frame.pdu = straighten_reply(request.pdu.bytes(), piece.frame.pdu, request.width, last_sent_->quirks,
                                           straightened_);
    }
    const bool listening = is_waiting() && started_ && !is_broadcast();
    if (listening && exchange_.consider(piece, pending_.front().request))
        return take_reply(piece.frame.pdu, now);
    if (piece.kind == Piece::Kind::frame && unanswered_.mark_answered(piece.frame.unit, piece.frame.pdu, now) &&
        confirmation_)
        confirmation_->note_late_reply();
    if (listening && exchange_.damaged() && !exchange_.has_reply())
        pending_.front().deadline = std::min(pending_.front().deadline, last_heard_ + timing_.settle);
}

void SerialTransactions::take_reply(Bytes reply, Instant now) {
    Pending& pending = pending_.front();
    const Port& port = link_.port;
    pending.elapsed = last_heard_ - pending.since;
    const UnansweredRequests::OtherMatches others = unanswered_.other_matches(pending.request, reply);
    const bool solicited = unanswered_.mark_answered(pending.request.unit, reply, now);
    if (others.any() && !confirmation_)
        confirmation_.emplace(function_of(reply));
    if (confirmation_ && !solicited && !confirmation_->count_unsolicited()) {
        confirmation_.reset();
        fail_attempt(0, {Status::send_timeout, "the unit keeps replying unasked; look for a second master"}, now);
    } else if (confirmation_) {
        confirmation_->hear(reply, others);
        link_.connection.prove();
        // If that reply was late, ours may follow at once, and a repeat must not run into it. At the end, the line
        // must stay quiet for longer than any two of these replies were apart.
        pending.deadline = now + std::max(std::min(port.master.timeout, timing_.settle), port.master.command_delay);
        if (!confirmation_->wants_repeat())
            pending.deadline += port.master.timeout * confirmation_->quiet_timeouts() +
                                wire_time(pending.request.pdu.size()) + wire_time(reply.size());
    } else if (exchange_.may_be_echo()) {
        pending.deadline = now + timing_.settle;
    } else {
        accept_reply(now);
    }
}

void SerialTransactions::end_of_input(Instant now) {
    Transactions::end_of_input(now);
    if (is_waiting() && exchange_.has_reply())
        end_attempt(now);
}

void SerialTransactions::drop_link(const Outcome& outcome, Instant now) {
    echo_.abandon();
    if (is_waiting())
        unanswered_.note_given_up(pending_.front().request, now);
    Transactions::drop_link(outcome, now);
}

void SerialTransactions::expire(Instant now) {
    if (is_waiting() && now >= pending_.front().deadline)
        end_attempt(now);
}

void SerialTransactions::end_attempt(Instant now) {
    if (!started_) {
        fail_attempt(0, {Status::send_timeout, "the port did not send the request"}, now);
        return drop_link({}, now);
    }
    const bool echo_missing = echo_.waiting();
    const Bytes unechoed = echo_.abandon();
    if (link_.tap && !unechoed.empty())
        link_.tap(Traffic::noise, unechoed);
    note_heard(unechoed);
    if (is_broadcast())
        return finish(0, {}, {}, now);

    take_pieces(never, now);
    if (!is_waiting())
        return;
    if (exchange_.has_reply())
        return confirmation_ ? confirm(*confirmation_, now) : accept_reply(now);

    const Request& request = pending_.front().request;
    if (exchange_.damaged())
        unanswered_.mark_answered_by_damaged(request, now);
    unanswered_.note_given_up(request, now);
    ++silent_timeouts_;
    Outcome outcome = exchange_.failure().value_or(no_reply());
    if (outcome.status == Status::no_reply && confirmation_)
        outcome.error =
            "the only reply may be late from an earlier request; if this goes on, raise timeout or command_delay";
    else if (outcome.status == Status::no_reply && !heard_.empty())
        outcome.error = echo_missing ? "bytes came"
                                     : fmt::format("only idle bytes came within {}",
                                                   format_duration(link_.port.master.timeout));
    if (echo_missing)
        outcome.error += ", and no echo; if the adapter does not echo, leave out echo";
    fail_attempt(0, exchange_.was_echo() ? std::move(outcome) : explain(std::move(outcome), pending_.front()), now);
}

void SerialTransactions::confirm(Confirmation& confirmation, Instant now) {
    Pending& pending = pending_.front();
    if (confirmation.wants_repeat()) {
        confirmation.note_repeat();
        return pending.requeue(now);
    }
    if (confirmation.repeats_may_be_answered())
        unanswered_.keep_repeats(pending.request, exchange_.reply());
    else
        unanswered_.forget_alike(pending.request.unit, exchange_.reply());
    if (!confirmation.stays_ambiguous())
        return accept_reply(now);
    confirmation_.reset();
    fail_attempt(
        0,
        {Status::no_reply,
         "the only reply may be a late one to an earlier request, so this one may not have been carried out"},
        now);
}

void SerialTransactions::accept_reply(Instant now) {
    const Request& request = pending_.front().request;
    Outcome outcome = check_reply(request.pdu.bytes(), exchange_.reply(), request.width);
    if (exchange_.could_show_echo())
        line_echo_ = Echo::absent;
    // After some exceptions the real reply may still follow, and the wait for it starts now.
    if (!outcome.ok())
        unanswered_.note_given_up(request, now);
    accept(0, std::move(outcome), exchange_.reply(), now);
}

void SerialTransactions::fail_attempt(std::size_t index, Outcome outcome, Instant now) {
    if (confirmation_ && confirmation_->count_failed_repeat())
        ++pending_[index].retries;
    Transactions::fail_attempt(index, std::move(outcome), now);
}

void SerialTransactions::finish(std::size_t index, Outcome outcome, Bytes reply, Instant now) {
    confirmation_.reset();
    Transactions::finish(index, std::move(outcome), reply, now);
}

} // namespace mcm
