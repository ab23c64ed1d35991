#include "protocol/modbus/rtu_framer.hpp"

#include "protocol/modbus/checksum.hpp"
#include "protocol/modbus/operation.hpp"

namespace mcm {
namespace {

constexpr std::size_t overhead = 3; // the unit and the CRC
constexpr std::size_t shortest = overhead + 1;
constexpr std::size_t longest = overhead + Pdu::max_size;

/// With this much waiting, the oldest bytes are judged without waiting for quiet.
constexpr std::size_t backlog = 2 * longest + 8;

Bytes pdu_of(Bytes frame) {
    return frame.subspan(1, frame.size() - overhead);
}

/// Whether the bytes pass the CRC at any length that a frame may have.
bool has_crc_end(Bytes bytes) {
    std::uint16_t crc = crc_start;
    for (std::size_t length = 1; length <= std::min(bytes.size(), longest); ++length) {
        crc = crc_step(crc, bytes[length - 1]);
        if (crc == 0 && length >= shortest)
            return true;
    }
    return false;
}

} // namespace

std::optional<Piece> RtuFramer::next(Instant now) {
    if (pending().empty())
        return std::nullopt;
    const bool settled = quiet_for(options_.settle, now);
    const Probe head = probe(pending(), settled);
    if (head.length > 0)
        return take_frame(head.length, head.direction);
    if (head.unfinished && !settled && !is_idle(pending().front()))
        return std::nullopt;
    if (pending().size() < backlog && !quiet_for(options_.silence, now))
        return std::nullopt;
    return recover(head, now);
}

bool RtuFramer::is_intact(Bytes frame) const {
    return crc16(frame) == 0 || (accepts(Quirk::swapped_crc) &&
                                 crc16(frame.first(frame.size() - 2)) == word_at(frame, frame.size() - 2));
}

RtuFramer::Probe RtuFramer::probe(Bytes bytes, bool settled) const {
    if (options_.replies_only)
        return probe_as(bytes, Direction::reply);
    if (options_.served[bytes[0]] || (bytes[0] == number(Unit::broadcast) && !options_.overhearing))
        return probe_as(bytes, Direction::request);

    // A frame can pass its CRC at two lengths, so the likelier reading gets its chance to finish first.
    const bool reply_first = is_awaited_reply(bytes);
    const Probe first = probe_as(bytes, reply_first ? Direction::reply : Direction::request);
    if (first.length > 0 || (first.unfinished && !settled))
        return first;
    Probe second = probe_as(bytes, reply_first ? Direction::request : Direction::reply);
    second.unfinished |= first.unfinished;
    second.open |= first.open;
    if (first.claimed > 0 && second.claimed != bytes.size())
        second.claimed = first.claimed;
    return second;
}

RtuFramer::Probe RtuFramer::probe_as(Bytes bytes, Direction direction) const {
    const Bytes pdu = bytes.subspan(1);
    PduLength length = pdu_length(pdu, direction, accepts(Quirk::two_byte_count));
    Probe found{.direction = direction};
    found.open = length.kind == PduLength::Kind::open;
    found.unfinished = length.kind == PduLength::Kind::need_more;
    if (length.kind != PduLength::Kind::known)
        return found;

    if (enron_start_ && pdu.size() >= 3 && pdu[0] == number(Function::write_register) &&
        word_at(pdu, 1) >= *enron_start_)
        length.bytes += 2;
    found.claimed = length.bytes + overhead;
    found.unfinished = bytes.size() < found.claimed;
    if (!found.unfinished && is_intact(bytes.first(found.claimed)))
        found.length = found.claimed;
    if (options_.overhearing && !found.unfinished && found.length == 0 &&
        pdu[0] == number(Function::write_register)) {
        found.unfinished = bytes.size() < found.claimed + 2;
        if (!found.unfinished && is_intact(bytes.first(found.claimed + 2)))
            found.length = found.claimed + 2;
    }
    found.open =
        accepts(Quirk::extra_bytes) && direction == Direction::reply && !found.unfinished && found.length == 0;
    return found;
}

bool RtuFramer::is_awaited_reply(Bytes bytes) const {
    if (request_.empty() || bytes[0] != request_[0])
        return false;
    if (bytes.size() < 3)
        return true;
    const Bytes request = pdu_of(request_);
    if (function_of(bytes.subspan(1)) != function_of(request))
        return false;
    if (!is_read(function_of(request)) || is_exception(bytes.subspan(1)))
        return true;
    if (bytes.size() >= request_.size() && std::ranges::equal(bytes.first(request_.size()), request_))
        return false; // a retry
    const std::size_t size = bytes[2] + 2U;
    return size == reply_size(request, Width::word) || size == reply_size(request, Width::enron);
}

/// Whether what follows a frame is nothing, idle bytes, or another frame.
bool RtuFramer::ends_cleanly(Bytes rest) const {
    for (; !rest.empty(); rest = rest.subspan(1)) {
        if (probe(rest, true).length > 0 || (options_.overhearing && has_crc_end(rest)))
            return true;
        if (!is_idle(rest.front()))
            return false;
    }
    return true;
}

/// Some vendors give a standard function lengths of their own, which only a sniffer has any use for.
bool RtuFramer::may_be_vendors(const Probe& found, Bytes bytes) const {
    return found.open ||
           (options_.overhearing && bytes.size() >= shortest && bytes[1] != 0 && !is_exception(bytes.subspan(1)));
}

/// The length of a frame that only its CRC delimits, or 0.
std::size_t RtuFramer::open_length(Bytes bytes) const {
    std::uint16_t crc = crc_start;
    for (std::size_t length = 1; length <= std::min(bytes.size(), longest); ++length) {
        crc = crc_step(crc, bytes[length - 1]);
        if (crc != 0 || length < shortest)
            continue;
        const Bytes rest = bytes.subspan(length);
        // A CRC that ends in 00 also passes one byte early; that byte is ours unless a broadcast starts with it.
        if (!rest.empty() && rest.front() == 0 && length < longest && probe(rest, true).length == 0)
            continue;
        if (ends_cleanly(rest) || (rest.size() >= shortest && rest.front() == bytes.front() &&
                                   function_of(rest.subspan(1)) == function_of(bytes.subspan(1))))
            return length;
    }
    return 0;
}

std::optional<Piece> RtuFramer::recover(const Probe& head, Instant now) {
    const Bytes bytes = pending();
    const bool settled = quiet_for(options_.settle, now);
    const Direction guess = is_awaited_reply(bytes) ? Direction::reply : Direction::request;
    if (const std::size_t length = may_be_vendors(head, bytes) ? open_length(bytes) : 0; length > 0)
        return take_frame(length, guess);

    // An intact frame whose length disagrees with its own fields. It is passed on to be refused: left here, two
    // idle bytes could complete it, since a CRC stays good over zeros.
    if (settled && bytes.size() >= shortest && bytes.size() <= longest && is_intact(bytes))
        return take_frame(bytes.size(), guess);

    bool blocked = false;
    if (const std::size_t noise = noise_length(settled, blocked); noise > 0) {
        const bool whole = head.claimed == noise && !is_idle(bytes.front());
        return take(whole ? Piece::Kind::corrupt : Piece::Kind::noise, noise);
    }
    if (bytes.size() >= backlog)
        return take(Piece::Kind::noise, bytes.size() - 2 * longest);
    if (blocked || !settled)
        return std::nullopt;
    if (head.claimed == bytes.size())
        return take(Piece::Kind::corrupt, bytes.size());
    if (!quiet_for(options_.lifetime, now))
        return std::nullopt;
    return take(Piece::Kind::noise, bytes.size());
}

/// The distance to the next frame, or 0. `blocked` says that an unfinished frame stands in the way.
std::size_t RtuFramer::noise_length(bool settled, bool& blocked) const {
    const Bytes bytes = pending();
    const std::size_t limit = bytes.size() >= backlog && !settled ? bytes.size() - longest : bytes.size();
    std::size_t claimed_end = 0;
    bool unfinished = false;
    const auto idle = static_cast<std::size_t>(std::ranges::find_if_not(bytes, is_idle) - bytes.begin());
    for (std::size_t at = 0; at + shortest <= limit; ++at) {
        const Bytes rest = bytes.subspan(at);
        const Probe found = probe(rest, settled);
        // A vendor's frame is in step too if only idle bytes come before it, and its data is not searched.
        if (at > 0 && (at <= idle || options_.overhearing) && found.length == 0 && may_be_vendors(found, rest) &&
            open_length(rest) > 0)
            return at;
        // Inside a damaged frame, a good CRC may be mere data. A slave acts on it only if the traffic goes on from
        // it.
        if (found.length > 0 && (options_.replies_only || options_.overhearing || at >= claimed_end ||
                                 ends_cleanly(rest.subspan(found.length))))
            return at;
        // Idle bytes can look like the start of a frame, so a frame directly after them is not kept waiting.
        unfinished |= found.unfinished;
        if (is_idle(rest.front()))
            continue;
        blocked = unfinished && !settled;
        if (blocked)
            return 0;
        claimed_end = std::max(claimed_end, at + found.claimed);
    }
    for (std::size_t at = 1; at + shortest <= limit; ++at) {
        const Bytes rest = bytes.subspan(at);
        if (may_be_vendors(probe(rest, true), rest) && open_length(rest) > 0)
            return at;
    }
    return 0;
}

Piece RtuFramer::take_frame(std::size_t length, Direction direction) {
    Piece piece = take(Piece::Kind::frame, length);
    piece.frame = {static_cast<Unit>(piece.raw.front()), pdu_of(piece.raw)};
    request_.clear();
    if (direction == Direction::request && !options_.replies_only)
        append(request_, piece.raw);
    return piece;
}

} // namespace mcm
