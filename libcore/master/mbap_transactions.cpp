#include "master/mbap_transactions.hpp"

namespace mcm {

namespace {

Outcome broken_stream(Bytes bytes) {
    const std::string start = to_hex(bytes.first(std::min<std::size_t>(bytes.size(), 8)));
    if (bytes.size() < 4 || word_at(bytes, 2) == 0)
        return {Status::wrong_length,
                fmt::format("the reply's length is impossible, or the reply broke off ({})", start)};
    return {Status::wrong_length,
            fmt::format("the reply is not Modbus/TCP ({}); a serial server may need rtu+tcp://", start)};
}

} // namespace

void MbapTransactions::send(ByteBuffer& out, Instant now) {
    for (Pending& pending : pending_) {
        if (pending.on_wire)
            continue;
        if (now < earliest_send(pending))
            return;
        pending.id = next_id_++;
        pending.since = now;
        pending.deadline = now + link_.port.timeout;
        transmit(pending, out);
        if (link_.endpoint.medium == Medium::udp)
            return; // a datagram holds one frame
    }
}

void MbapTransactions::received(Bytes bytes, Instant now) {
    silent_timeouts_ = 0;
    framer_->push(bytes, now);
    take_pieces(link_.endpoint.medium == Medium::udp ? never : now, now);
}

void MbapTransactions::take_piece(const Piece& piece, Instant now) {
    if (piece.kind != Piece::Kind::frame) {
        if (link_.endpoint.medium != Medium::udp)
            drop_link(broken_stream(piece.raw), now);
        return;
    }
    const auto pending = std::ranges::find_if(
        pending_, [&](const Pending& each) { return each.on_wire && each.id == piece.frame.transaction; });
    // A reply with any other id answers a request that has timed out.
    if (pending != pending_.end())
        take_reply(static_cast<std::size_t>(pending - pending_.begin()), piece.frame, now);
}

void MbapTransactions::take_reply(std::size_t index, const Frame& frame, Instant now) {
    Pending& pending = pending_[index];
    const Request& request = pending.request;
    pending.elapsed = now - pending.since;
    Outcome outcome = check_reply(request.pdu.bytes(), frame.pdu, request.width);
    if (frame.unit != request.unit)
        outcome = {Status::wrong_unit,
                   fmt::format("the reply is from unit {}, not {}", number(frame.unit), number(request.unit))};
    if (outcome.answered())
        accept(index, std::move(outcome), frame.pdu, now);
    else
        fail_attempt(index, std::move(outcome), now);
}

void MbapTransactions::expire(Instant now) {
    const auto overdue = [now](const Pending& pending) { return now >= pending.deadline; };
    bool any = false;
    for (auto pending = std::ranges::find_if(pending_, overdue); pending != pending_.end();
         pending = std::ranges::find_if(pending_, overdue)) {
        any = true;
        ++silent_timeouts_;
        fail_attempt(static_cast<std::size_t>(pending - pending_.begin()), no_reply(), now);
    }
    // The next reply would be read as the rest of an unfinished frame.
    if (any && !framer_->pending().empty()) {
        link_.connection.prove();
        drop_link(no_reply(), now);
    }
}

} // namespace mcm
