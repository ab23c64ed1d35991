#include "engine/analyzer/conversation.hpp"

#include "engine/analyzer/damage.hpp"
#include "protocol/modbus/bent_reply.hpp"

namespace mcm {
namespace {

/// No master times out this soon. A request that follows another within this time is pipelined, or comes from a
/// second master.
constexpr Duration shortest_timeout = 20ms;
/// Room for two of the longest frames.
constexpr std::size_t most_bytes_kept = 600;

const Outcome unanswered{Status::no_reply, "no reply"};

HeardReply keep(const Frame& reply, Stamp time) {
    return {reply.unit, reply.transaction, {reply.pdu.begin(), reply.pdu.end()}, time};
}

} // namespace

bool Conversation::is_within(Stamp earlier, Stamp later, Duration span) const {
    return earlier && later && *later >= *earlier && *later - *earlier + route().resolution < span;
}

Conversation::PendingList::const_iterator Conversation::find_request(const Frame& reply) const {
    return std::ranges::find_if(pending_, [&](const HeardRequest& request) {
        if (is_mbap())
            return request.transaction == reply.transaction ||
                   (route().quirks.has(Quirk::transaction_id) && &request == &pending_.back());
        return is_from(request.unit, reply.unit, route().framing, route().quirks) &&
               function_of(request.pdu) == function_of(reply.pdu);
    });
}

const HeardRequest* Conversation::request_for(const Frame& reply) const {
    const auto request = find_request(reply);
    return request != pending_.end() ? &*request : nullptr;
}

void Conversation::hear(Bytes bytes) {
    if (!pending_.empty() && pending_.back().heard.size() + bytes.size() <= most_bytes_kept)
        append(pending_.back().heard, bytes);
}

void Conversation::take(const Piece& piece, Direction direction, Stamp time, std::optional<std::size_t> side) {
    // A reply with a quirk can look like a request, but then it has the function of the request before it.
    if (!is_mbap() && !pending_.empty() && pending_.back().heard.empty() &&
        (piece.kind != Piece::Kind::frame || function_of(piece.frame.pdu) == function_of(pending_.back().pdu)))
        hear(piece.raw);
    if (piece.kind != Piece::Kind::frame)
        return take_noise(piece, time, side);
    settle_noise(direction == Direction::reply);
    reporter_.watcher().saw({time, route(), direction == Direction::request ? Traffic::sent : Traffic::received,
                             piece.raw, &piece.frame});
    if (direction == Direction::request)
        take_request(piece.frame, time, side);
    else
        take_reply(piece.frame, time);
}

void Conversation::take_request(const Frame& frame, Stamp time, std::optional<std::size_t> side) {
    master_side_ = side;
    if (!is_mbap() && !pending_.empty() && route().server.empty()) {
        HeardRequest& last = pending_.back();
        last.interrupted = is_within(last.time, time, shortest_timeout);
        last.was_passed = !last.interrupted && last.time && time;
    }
    open_.note_request(frame);
    while (held_.is_due(open_.turn()))
        release_oldest_held();

    // If a reply could match both a pending request and this one, the master has given up on the pending one.
    const auto superseded = std::ranges::find_if(pending_, [&](const HeardRequest& request) {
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

    HeardRequest request{frame.unit, frame.transaction, {frame.pdu.begin(), frame.pdu.end()}, time, side};
    if (is_mbap() || frame.unit != Unit::broadcast || route().quirks.has(Quirk::unit_zero) ||
        !is_write(function_of(frame.pdu))) {
        pending_.push_back(std::move(request));
        return;
    }
    close(unanswered);
    reporter_.broadcast(request);
}

/// Some devices do not echo the transaction id. Such a reply is kept only if it can belong to no other request:
/// every earlier request was answered, and its id is not that of the last reply.
bool Conversation::keep_wrong_id_reply(const Frame& reply, Stamp time) {
    if (!is_mbap() || pending_.size() != 1 || reporter_.any_unanswered() || !last_answered_ ||
        reply.transaction == last_answered_)
        return false;
    HeardRequest& request = pending_.front();
    if (request.wrong_id_reply || request.unit != reply.unit ||
        !judge_reply(request.pdu, reply.pdu, route()).answered())
        return false;
    request.wrong_id_reply = keep(reply, time);
    return true;
}

void Conversation::take_reply(const Frame& frame, Stamp time) {
    const auto request = pending_.begin() + (find_request(frame) - pending_.cbegin());
    const bool fits = request != pending_.end() && judge_reply(request->pdu, frame.pdu, route()).answered();
    OpenRequests::Rivals rivals = open_.claim(frame, time, fits ? Bytes(request->pdu) : Bytes(), route());
    if (request == pending_.end() || (!fits && !rivals.names.empty()))
        return take_stray_reply(frame, time, rivals);
    if (!fits)
        open_.add(*request, OpenRequests::Chance::remote);
    if (const std::string own = rivals.names.empty() ? "" : describe_request(request->pdu);
        !own.empty() && std::ranges::count(rivals.names, own) == 0)
        rivals.names.push_back(own);
    if (rivals.other != OpenRequests::Chance::likely)
        return pair(request, frame, time, std::move(rivals));

    // A second reply would be this request's own, unless the rival was sent after it.
    request->had_unsure_reply = true;
    if (rivals.follows_damage) {
        // Or the damaged frame was a reply, and this is one too many.
        held_.release(request->unit, false, reporter_);
        give_up(request, unanswered);
    }
    reporter_.orphan(frame, time, rivals.names);
}

/// No request awaits it. If one that was given up on fits it, the unit has been a reply behind.
void Conversation::take_stray_reply(const Frame& frame, Stamp time, const OpenRequests::Rivals& rivals) {
    if (rivals.names.empty() && keep_wrong_id_reply(frame, time))
        return;
    if (!rivals.names.empty() && !rivals.follows_damage)
        held_.release(frame.unit, false, reporter_);
    if (!any_cut_)
        reporter_.orphan(frame, time, rivals.names, rivals.asked);
}

void Conversation::pair(PendingList::iterator request, const Frame& reply, Stamp time,
                        OpenRequests::Rivals rivals) {
    if (const auto wrong_id_reply = std::exchange(pending_.front().wrong_id_reply, std::nullopt))
        reporter_.orphan(wrong_id_reply->frame(), wrong_id_reply->time);
    last_answered_ = reply.transaction;
    if (!is_mbap() && request != pending_.begin()) {
        give_up(pending_.begin(), unanswered);
        request = pending_.begin();
    }
    // If the reply was a rival's after all, this request's own is still to come.
    if (!rivals.names.empty())
        open_.add(*request, OpenRequests::Chance::remote);
    if (rivals.other == OpenRequests::Chance::remote || (!rivals.names.empty() && held_.has(request->unit))) {
        held_.add({std::move(*request), open_.turn(), keep(reply, time), std::move(rivals.names)});
    } else {
        held_.release(request->unit, true, reporter_);
        reporter_.answered(*request, reply, time);
    }
    pending_.erase(request);
}

/// No reply too many has come, so the doubt ends.
void Conversation::release_oldest_held() {
    if (const std::optional<Unit> unit = held_.release_oldest(reporter_))
        open_.forget(*unit);
}

void Conversation::take_noise(const Piece& piece, Stamp time, std::optional<std::size_t> side) {
    if (!is_mbap()) {
        append(noise_, piece.raw);
        noise_.erase(noise_.begin(), noise_.end() - std::min<std::ptrdiff_t>(std::ssize(noise_), most_bytes_kept));
        noise_time_ = time;
        noise_may_be_masters_ |= !master_side_ || side == master_side_;
    }
    if (any_cut_ && piece.kind != Piece::Kind::corrupt)
        return;
    if (!is_mbap() && !pending_.empty()) {
        HeardRequest& request = pending_.back();
        const bool ascii = route().framing == Framing::ascii;
        const Bytes pdu = ascii ? piece.frame.pdu : piece.raw.subspan(1);
        const Unit unit = ascii ? piece.frame.unit : static_cast<Unit>(piece.raw[0]);
        request.damaged |= unit == request.unit && !pdu.empty() && function_of(pdu) == function_of(request.pdu);
    }
    reporter_.noise(piece, time);
}

/// The noise was either the reply to the latest request, or else it may have been a request.
void Conversation::settle_noise(bool reply_follows) {
    if (noise_.empty())
        return;
    ByteBuffer noise = std::exchange(noise_, {});
    const bool may_be_masters = std::exchange(noise_may_be_masters_, false);
    HeardRequest* last = pending_.empty() ? nullptr : &pending_.back();
    // A reply too many may be damaged too.
    if (const HeardRequest* held = held_.latest();
        held != nullptr && last == nullptr && !reply_follows &&
        resembles_request(noise, {held->unit, held->pdu}, route().framing))
        held_.release(held->unit, false, reporter_);
    if (!reply_follows && last != nullptr && resembles_reply(noise, {last->unit, last->pdu}, route().framing))
        last->damaged = last->is_spent = true;
    else if (may_be_masters)
        open_.add_damaged(std::move(noise), noise_time_);
}

void Conversation::give_up(const PendingList::const_iterator& request, const Outcome& outcome) {
    if (const auto& wrong_id_reply = request->wrong_id_reply) {
        reporter_.answered(*request, wrong_id_reply->frame(), wrong_id_reply->time);
        last_answered_ = wrong_id_reply->transaction;
    } else if (!request->reply_cut) {
        if (held_.has(request->unit))
            held_.add({.request = *request, .turn = open_.turn(), .failure = outcome});
        else
            reporter_.unanswered(*request, outcome);
        // A damaged reply may have been a rival's, just as an unsure one may.
        using enum OpenRequests::Chance;
        if (!request->is_spent || open_.has_any_for(request->unit))
            open_.add(*request, request->had_unsure_reply || request->is_spent ? remote : likely);
    }
    pending_.erase(request);
}

void Conversation::note_cut(Direction direction) {
    any_cut_ = true;
    for (HeardRequest& request : pending_)
        request.reply_cut = request.reply_cut || direction == Direction::reply;
}

void Conversation::note_gap(Stamp time) {
    if (!is_mbap())
        open_.add_damaged({}, time);
}

void Conversation::expire(WallTime now) {
    while (held_.deadline() && held_.deadline() <= now)
        release_oldest_held();
    while (!pending_.empty() && pending_.front().time && *pending_.front().time + timeout_ <= now) {
        settle_noise(false);
        give_up(pending_.begin(), {Status::no_reply, fmt::format("no reply within {}", format_duration(timeout_))});
    }
}

Stamp Conversation::deadline() const {
    const Stamp asked = pending_.empty() ? std::nullopt : pending_.front().time;
    const Stamp overdue = asked ? Stamp(*asked + timeout_) : std::nullopt;
    const Stamp held = held_.deadline();
    return overdue && held ? std::min(overdue, held) : std::max(overdue, held);
}

void Conversation::close(const Outcome& outcome) {
    settle_noise(false);
    while (!pending_.empty())
        give_up(pending_.begin(), is_mbap() || pending_.size() == 1 ? outcome : unanswered);
    while (!held_.empty())
        release_oldest_held();
}

} // namespace mcm
