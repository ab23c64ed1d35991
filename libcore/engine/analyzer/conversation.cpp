#include "engine/analyzer/conversation.hpp"

#include "data/records/exchange_details.hpp"
#include "protocol/modbus/operation.hpp"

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

bool starts_with_swapped_crc(Bytes noise) {
    const auto framer = make_framer(Framing::rtu, {.quirks = Quirk::swapped_crc});
    framer->push(noise.first(std::min<std::size_t>(noise.size(), 256)), {});
    const auto piece = framer->next({});
    return piece && piece->kind == Piece::Kind::frame;
}

const Outcome unanswered{Status::no_reply, "no reply"};

} // namespace

Conversation::PendingList::const_iterator Conversation::find_request(const Frame& reply) const {
    return std::ranges::find_if(pending_, [&](const Pending& request) {
        if (is_mbap())
            return request.transaction == reply.transaction ||
                   (route_.quirks.has(Quirk::transaction_id) && &request == &pending_.back());
        return is_from(request.unit, reply.unit, route_.framing, route_.quirks) &&
               function_of(request.pdu) == function_of(reply.pdu);
    });
}

Direction Conversation::direction_of(const Frame& frame, Stamp time, std::optional<std::size_t> side) const {
    if (const auto request = route_.quirks.empty() ? pending_.end() : find_request(frame);
        request != pending_.end() && is_read(function_of(frame.pdu)) &&
        !std::ranges::equal(frame.pdu, request->pdu)) {
        Pdu scratch;
        if (check_reply(request->pdu, straighten_reply(request->pdu, frame.pdu, width(), route_.quirks, scratch),
                        width())
                .ok())
            return Direction::reply;
    }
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
    // A frame of neither length, after a read of that unit, is its reply with a quirk.
    if (!as_request && is_read(function_of(frame.pdu)))
        return Direction::reply;
    const bool same = std::ranges::equal(frame.pdu, request->pdu);
    const bool reply_repeats = is_write(function_of(frame.pdu)) || function_of(frame.pdu) == Function::diagnostics;
    if (same && (!reply_repeats || (time && !is_within(request->time, time, retry_after))))
        return Direction::request;
    return check_reply(request->pdu, frame.pdu, width()).ok() ? Direction::reply : Direction::request;
}

void Conversation::hear(Bytes bytes) {
    constexpr std::size_t most_kept = 600;
    if (!pending_.empty() && pending_.back().heard.size() + bytes.size() <= most_kept)
        append(pending_.back().heard, bytes);
}

void Conversation::take(const Piece& piece, Direction direction, Stamp time, std::optional<std::size_t> side) {
    // A reply with a quirk can look like a request, but then it has the function of the request before it.
    if (!is_mbap() && !pending_.empty() && pending_.back().heard.empty() &&
        (piece.kind != Piece::Kind::frame || function_of(piece.frame.pdu) == function_of(pending_.back().pdu)))
        hear(piece.raw);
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
    if (is_mbap() || frame.unit != Unit::broadcast || route_.quirks.has(Quirk::unit_zero) ||
        !is_write(function_of(frame.pdu))) {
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
        !check_reply(request.pdu, reply.pdu, width()).answered())
        return false;
    request.wrong_id_reply = {reply.transaction, {reply.pdu.begin(), reply.pdu.end()}, time};
    return true;
}

void Conversation::report_orphan(Unit unit, Bytes pdu, Stamp time) {
    if (any_cut_)
        return;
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
    const Bytes reply = straighten_reply(request->pdu, frame.pdu, width(), route_.quirks, straightened_);
    if (is_from(request->unit, frame.unit, route_.framing, route_.quirks))
        report(*request, check_reply(request->pdu, reply, width()), reply, time);
    else
        report(*request, {Status::wrong_unit, fmt::format("the reply is from unit {}", number(frame.unit))},
               frame.pdu, time);
    pending_.erase(request);
}

void Conversation::take_noise(const Piece& piece, Stamp time) {
    if (any_cut_ && piece.kind != Piece::Kind::corrupt)
        return;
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
    // A request with a swapped CRC is noise too, so there is no transaction to carry this.
    if (route_.framing == Framing::rtu && starts_with_swapped_crc(piece.raw))
        return watcher_.record(
            row.text("error", name_cure(Quirk::swapped_crc)).text("quirk", info_of(Quirk::swapped_crc).name));
    watcher_.record(corrupt ? row.text("error", route_.framing == Framing::ascii ? "bad LRC" : "bad CRC") : row);
}

void Conversation::give_up(const PendingList::const_iterator& request, Outcome outcome) {
    if (request->damaged)
        outcome = {Status::bad_check, "the reply was damaged"};
    if (const auto& wrong_id_reply = request->wrong_id_reply) {
        report(*request, check_reply(request->pdu, wrong_id_reply->pdu, width()), wrong_id_reply->pdu,
               wrong_id_reply->time);
        last_answered_ = wrong_id_reply->transaction;
    } else if (!request->reply_cut) {
        report(*request, outcome, {}, {});
        any_unanswered_ = true;
    }
    pending_.erase(request);
}

void Conversation::note_cut(Direction direction) {
    any_cut_ = true;
    for (Pending& request : pending_)
        request.reply_cut = request.reply_cut || direction == Direction::reply;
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

/// Finds the quirks that would mend a failure, and says so in its error.
QuirkSet Conversation::cure_for(const Pending& request, Outcome& outcome) const {
    if (request.wrong_id_reply)
        return Quirk::transaction_id;
    if (outcome.answered()) {
        const std::size_t before = outcome.error.size();
        add_cure(outcome, request.pdu, {});
        return outcome.error.size() > before ? Quirk::write_by_16 : QuirkSet();
    }
    // Once a request has gone unanswered, a reply with another id may simply be late.
    const QuirkSet cure = find_cure(route_.framing, {request.unit, request.pdu, request.transaction}, width(),
                                    request.heard, route_.quirks);
    if (cure.empty() || (cure.has(Quirk::transaction_id) && any_unanswered_))
        return {};
    outcome.error = name_cure(cure);
    return cure;
}

void Conversation::report(const Pending& request, Outcome outcome, Bytes reply, Stamp time) {
    const QuirkSet cure = cure_for(request, outcome);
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
    if (!cure.empty())
        extra.text("quirk", format_quirks(cure));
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
    record.enron = record.count > 0 && values_.size() == record.count * 2;
    record.extra = extra.fields;
    std::optional<ExchangeDetails> details;
    if (!fields)
        details.emplace(request.pdu, outcome.ok() ? reply : Bytes()).add_to(record);
    watcher_.record(record);
}

} // namespace mcm
