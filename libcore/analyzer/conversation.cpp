#include "analyzer/conversation.hpp"

#include "protocol/operation.hpp"

namespace mcm {
namespace {

/// No master times out this soon. A request that follows another within this time is pipelined, or comes from a
/// second master.
constexpr Duration shortest_timeout = 20ms;

/// The reply to function 5 or 6 is identical to its request. With one tap, a repeat this late is taken as a retry.
constexpr Duration retry_after = 450ms;

bool has_valid_length(Bytes pdu, Direction direction) {
    const PduLength length = pdu_length(pdu, direction);
    return length.kind == PduLength::Kind::open ||
           (length.kind == PduLength::Kind::known && length.bytes == pdu.size());
}

bool is_within(Stamp earlier, Stamp later, Duration span) {
    return earlier && later && *later - *earlier < span;
}

const Outcome unanswered{Status::no_reply, "no reply"};

} // namespace

Conversation::PendingList::const_iterator Conversation::find_request(const Frame& reply) const {
    return std::ranges::find_if(pending_, [&](const Pending& request) {
        if (is_mbap())
            return request.transaction == reply.transaction;
        return request.unit == reply.unit && function_of(request.pdu) == function_of(reply.pdu);
    });
}

Direction Conversation::direction_of(const Frame& frame, Stamp time, std::optional<std::size_t> side) const {
    const bool enron_single = frame.pdu.size() == 7 && function_of(frame.pdu) == Function::write_register;
    const bool as_request = has_valid_length(frame.pdu, Direction::request) || enron_single;
    const bool as_reply = has_valid_length(frame.pdu, Direction::reply) || enron_single;
    if (as_request != as_reply)
        return as_reply ? Direction::reply : Direction::request;

    const auto request = find_request(frame);
    if (request == pending_.end())
        return Direction::request;
    if (side)
        return side != request->side ? Direction::reply : Direction::request;
    const bool same = std::ranges::equal(frame.pdu, request->pdu);
    const bool reply_repeats = is_write(function_of(frame.pdu)) || function_of(frame.pdu) == Function::diagnostics;
    if (same && (!reply_repeats || (time && !is_within(request->time, time, retry_after))))
        return Direction::request;
    return check_reply(request->pdu, frame.pdu, Width::either).ok() ? Direction::reply : Direction::request;
}

void Conversation::take(const Piece& piece, Direction direction, Stamp time, std::optional<std::size_t> side) {
    if (piece.kind != Piece::Kind::frame)
        return take_noise(piece, time);
    watcher_.saw({time, route_, direction == Direction::request ? Traffic::sent : Traffic::received, piece.raw,
                  &piece.frame});
    if (direction == Direction::request)
        take_request(piece.frame, time, side);
    else
        take_reply(piece.frame, time);
}

void Conversation::take_request(const Frame& frame, Stamp time, std::optional<std::size_t> side) {
    if (!is_mbap() && !pending_.empty() && route_.server.empty())
        pending_.back().interrupted = is_within(pending_.back().time, time, shortest_timeout);
    // If a reply could match both a pending request and this one, the master has given up on the pending one.
    const auto superseded = std::ranges::find_if(pending_, [&](const Pending& request) {
        if (request.wrong_id_reply)
            return true;
        return is_mbap()
                   ? request.transaction == frame.transaction && !is_within(request.time, time, shortest_timeout)
                   : request.unit == frame.unit;
    });
    if (superseded != pending_.end())
        give_up(superseded, unanswered);
    // On a bus, the previous request stays pending too, in case its reply is late or there is a second master.
    if (pending_.size() >= (is_mbap() ? most_pending : 2)) {
        dropped_ += is_mbap() ? 1U : 0U;
        give_up(pending_.begin(), unanswered);
    }
    Pending request{frame.unit, frame.transaction, {frame.pdu.begin(), frame.pdu.end()}, time, side};
    if (is_mbap() || frame.unit != Unit::broadcast || !is_write(function_of(frame.pdu))) {
        pending_.push_back(std::move(request));
        return;
    }
    close(unanswered);
    report(request, {}, {}, time);
}

/// Some devices do not echo the transaction id. Such a reply is kept only if it can belong to no other request:
/// every earlier request was answered, and its id is not that of the last reply.
bool Conversation::keep_wrong_id_reply(const Frame& reply, Stamp time) {
    if (!is_mbap() || pending_.size() != 1 || any_unanswered_ || !last_answered_ ||
        reply.transaction == last_answered_)
        return false;
    Pending& request = pending_.front();
    if (request.wrong_id_reply || request.unit != reply.unit ||
        !check_reply(request.pdu, reply.pdu, Width::either).answered())
        return false;
    request.wrong_id_reply = {reply.transaction, {reply.pdu.begin(), reply.pdu.end()}, time};
    return true;
}

void Conversation::report_orphan(Unit unit, Bytes pdu, Stamp time) {
    Row row = start_row("orphan", time);
    row.number("unit", number(unit)).number("function", number(function_of(pdu))).text("reply", to_hex(pdu));
    const Outcome outcome = is_exception(pdu) && pdu.size() == 2 ? exception_outcome(pdu[1]) : Outcome();
    row.number("status", code(outcome.status));
    watcher_.record(outcome.ok() ? row : row.text("error", outcome.error));
}

void Conversation::take_reply(const Frame& frame, Stamp time) {
    auto request = find_request(frame);
    if (request == pending_.end()) {
        if (!keep_wrong_id_reply(frame, time))
            report_orphan(frame.unit, frame.pdu, time);
        return;
    }
    if (const auto wrong_id_reply = std::exchange(pending_.front().wrong_id_reply, std::nullopt))
        report_orphan(pending_.front().unit, wrong_id_reply->pdu, wrong_id_reply->time);
    last_answered_ = frame.transaction;
    if (!is_mbap() && request != pending_.begin()) {
        give_up(pending_.begin(), unanswered);
        request = pending_.begin();
    }
    if (request->unit == frame.unit)
        report(*request, check_reply(request->pdu, frame.pdu, Width::either), frame.pdu, time);
    else
        report(*request, {Status::wrong_unit, fmt::format("the reply is from unit {}", number(frame.unit))},
               frame.pdu, time);
    pending_.erase(request);
}

void Conversation::take_noise(const Piece& piece, Stamp time) {
    const bool corrupt = piece.kind == Piece::Kind::corrupt;
    watcher_.saw({time, route_, Traffic::noise, piece.raw, nullptr, corrupt});
    if (!is_mbap() && !pending_.empty()) {
        Pending& request = pending_.back();
        const bool ascii = route_.framing == Framing::ascii;
        const Bytes pdu = ascii ? piece.frame.pdu : piece.raw.subspan(1);
        const Unit unit = ascii ? piece.frame.unit : static_cast<Unit>(piece.raw[0]);
        request.damaged |= unit == request.unit && !pdu.empty() && function_of(pdu) == function_of(request.pdu);
    }
    Row row = start_row("noise", time);
    row.number("count", piece.raw.size()).text("bytes", to_hex(piece.raw));
    watcher_.record(corrupt ? row.text("error", route_.framing == Framing::ascii ? "bad LRC" : "bad CRC") : row);
}

void Conversation::give_up(const PendingList::const_iterator& request, Outcome outcome) {
    if (request->damaged)
        outcome = {Status::bad_check, "the reply was damaged"};
    if (const auto& wrong_id_reply = request->wrong_id_reply) {
        report(*request, check_reply(request->pdu, wrong_id_reply->pdu, Width::either), wrong_id_reply->pdu,
               wrong_id_reply->time);
        last_answered_ = wrong_id_reply->transaction;
    } else {
        report(*request, outcome, {}, {});
        any_unanswered_ = true;
    }
    pending_.erase(request);
}

void Conversation::expire(WallTime now) {
    while (deadline() && *deadline() <= now)
        give_up(pending_.begin(), {Status::no_reply, fmt::format("no reply within {}", format_duration(timeout_))});
}

Stamp Conversation::deadline() const {
    const Stamp oldest = pending_.empty() ? std::nullopt : pending_.front().time;
    return oldest ? Stamp(*oldest + timeout_) : std::nullopt;
}

void Conversation::close(const Outcome& outcome) {
    while (!pending_.empty())
        give_up(pending_.begin(), is_mbap() || pending_.size() == 1 ? outcome : unanswered);
}

Row Conversation::start_row(std::string_view type, Stamp time) const {
    Row row{type};
    row.time(time);
    if (!route_.server.empty())
        row.text("client", route_.client).text("server", route_.server);
    return row;
}

void Conversation::report(const Pending& request, const Outcome& outcome, Bytes reply, Stamp time) {
    Transaction record{.time = request.time,
                       .link = route_.link,
                       .client = route_.client,
                       .server = route_.server,
                       .unit = request.unit,
                       .function = static_cast<Function>(request.pdu[0]),
                       .status = outcome.status,
                       .error = outcome.error};
    if (!reply.empty() && request.time && time)
        record.elapsed = *time - *request.time;
    Row extra;
    if (is_mbap())
        extra.number("id", request.transaction);
    if (request.wrong_id_reply)
        extra.number("reply_id", request.wrong_id_reply->transaction);
    if (request.interrupted)
        extra.flag("interrupted", true);

    values_.clear();
    const auto fields = parse_request(request.pdu);
    if (fields) {
        const Access range = fields->read.value_or(fields->write.value_or(Access{}));
        record.address = {fields->table, range.address};
        record.count = range.count;
        const bool whole = fields->carries(Width::word) || fields->carries(Width::enron);
        if (outcome.ok() && fields->write && whole)
            fields->written_values(values_);
        if (fields->function == Function::mask_write_register) {
            extra.number("and_mask", word_at(fields->data, 0)).number("or_mask", word_at(fields->data, 2));
            values_.clear();
        }
        if (fields->read && fields->write && !values_.empty())
            extra.number("write_address", fields->write->address).words("written", values_);
        if (outcome.ok() && fields->read && !reply.empty())
            reply_values(request.pdu, reply, values_);
    }
    if (!fields || (!outcome.answered() && !reply.empty())) {
        record.request = request.pdu;
        record.reply = reply;
    }
    record.values = values_;
    record.enron = values_.size() > record.count;
    record.extra = extra.fields;
    watcher_.record(record);
}

} // namespace mcm
