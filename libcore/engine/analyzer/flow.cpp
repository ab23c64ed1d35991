#include "engine/analyzer/flow.hpp"

#include "protocol/modbus/checksum.hpp"
#include "protocol/modbus/mbap_framer.hpp"

namespace mcm {
namespace {

/// Some vendors' frames are far longer than the specification allows.
constexpr std::size_t longest_vendor_pdu = 2048;

Direction opposite(Direction direction) {
    return direction == Direction::request ? Direction::reply : Direction::request;
}

/// In mid-stream, data can look like an MBAP header. So there the length must suit the function, or for a function
/// of unknown length the frame must end where the bytes do.
bool starts_mbap(Bytes bytes, Direction direction, bool at_start) {
    if (bytes.size() <= MbapFramer::header_size || !MbapFramer::could_start(bytes, longest_vendor_pdu))
        return false;
    const std::size_t length = MbapFramer::frame_length(bytes);
    if (bytes.size() < length)
        return false;
    const PduLength pdu = pdu_length(bytes.first(length).subspan(MbapFramer::header_size), direction);
    const bool continues = MbapFramer::could_start(bytes.subspan(length), longest_vendor_pdu);
    if (pdu.kind == PduLength::Kind::known && pdu.bytes == length - MbapFramer::header_size)
        return continues;
    return continues && ((at_start && bytes.size() == length) ||
                         (pdu.kind == PduLength::Kind::open && (at_start || bytes.size() == length)));
}

bool starts_rtu(Bytes bytes, Direction direction, bool at_start) {
    if (bytes.size() < 4)
        return false;
    const PduLength pdu = pdu_length(bytes.subspan(1), direction);
    if (pdu.kind == PduLength::Kind::known)
        return bytes.size() >= pdu.bytes + 3 && crc16(bytes.first(pdu.bytes + 3)) == 0;
    return pdu.kind == PduLength::Kind::open && at_start && crc16(bytes) == 0;
}

bool starts_ascii(Bytes bytes) {
    if (bytes.front() != ':')
        return false;
    const auto framer = make_framer(Framing::ascii, {});
    framer->push(bytes.first(std::min<std::size_t>(bytes.size(), frame_size(Framing::ascii, Pdu::max_size))), {});
    const auto piece = framer->next({});
    return piece && piece->kind == Piece::Kind::frame;
}

std::string peer_text(const Peer& peer) {
    return format_peer(format_ip(peer.ip), peer.port);
}

} // namespace

std::optional<FrameStart> find_frame_start(Bytes bytes, Direction direction, std::optional<Framing> framing,
                                           QuirkSet quirks) {
    // A frame with a quirk is too easily a chance match to be looked for anywhere but at the start.
    for (const Framing each : {Framing::rtu, Framing::ascii, Framing::mbap}) {
        if (quirks.empty() || framing.value_or(each) != each)
            continue;
        const auto framer = make_framer(each, {.replies_only = direction == Direction::reply, .quirks = quirks});
        framer->push(bytes.first(std::min(bytes.size(), longest_vendor_pdu)), {});
        if (const auto piece = framer->next(never);
            piece && piece->kind == Piece::Kind::frame && find_function(function_of(piece->frame.pdu)) != nullptr)
            return FrameStart{each, 0};
    }
    for (std::size_t offset = 0; offset < bytes.size(); ++offset) {
        const Bytes rest = bytes.subspan(offset);
        // A CRC is the better evidence: the RTU read 01 03 0000 0002 C40B is also a whole MBAP frame.

        if (framing.value_or(Framing::rtu) == Framing::rtu && starts_rtu(rest, direction, offset == 0))
            return FrameStart{Framing::rtu, offset};
        if (framing.value_or(Framing::mbap) == Framing::mbap && starts_mbap(rest, direction, offset == 0))
            return FrameStart{Framing::mbap, offset};
        if (framing.value_or(Framing::ascii) == Framing::ascii && starts_ascii(rest))
            return FrameStart{Framing::ascii, offset};
    }
    return std::nullopt;
}

Flow::Flow(const Peer& client, const Peer& server, bool tcp, Duration timeout, QuirkSet quirks, Watcher& watcher)
    : tcp_(tcp),
      conversation_({peer_text(client), peer_text(server), "", Framing::mbap, quirks}, timeout, watcher) {}

bool Flow::take(const Segment& segment, Direction direction, WallTime time) {
    Half& own = half(direction);
    if (segment.syn && !own.reassembler.open(segment.sequence + 1))
        return false;
    Half& other = half(opposite(direction));
    if (segment.acknowledged && other.reassembler.awaits_lost_bytes(*segment.acknowledged))
        other.reassembler.flush(sink(opposite(direction)));
    conversation_.expire(time);
    if (segment.missing > 0)
        conversation_.note_cut(direction);

    if (!segment.payload.empty() || segment.missing > 0)
        own.last_time = time;
    // A TCP keep-alive repeats one old byte. At the start of a capture there is no earlier sequence number to show
    // that, so a first segment of one byte is taken as a keep-alive.
    const bool keep_alive =
        segment.payload.size() == 1 && !own.framer && own.unframed.empty() && own.reassembler.is_fresh();
    if (!tcp_ || segment.is_exported) {
        receive(direction, segment.payload);
        reset_framing(direction);
    } else if (!keep_alive && (!segment.payload.empty() || segment.missing > 0)) {
        own.reassembler.add(segment.sequence + (segment.syn ? 1 : 0), segment.payload, segment.missing,
                            sink(direction));
    }
    ended_ = segment.reset || (segment.fin && direction == Direction::reply && !own.reassembler.has_gap());
    if (ended_)
        close({Status::connection_lost, "the connection ended before a reply"});
    return true;
}

Reassembler::Sink Flow::sink(Direction direction) {
    return [this, direction](std::size_t lost, Bytes bytes) {
        lost_bytes_ += lost;
        if (lost > 0)
            reset_framing(direction);
        if (lost > 0 && direction == Direction::request)
            conversation_.note_gap(half(direction).last_time);
        receive(direction, bytes);
    };
}

void Flow::receive(Direction direction, Bytes bytes) {
    Half& own = half(direction);
    const Instant now = as_instant(own.last_time);
    if (direction == Direction::reply && framing_ == Framing::mbap)
        conversation_.hear(bytes);
    // The other direction's RTU framer may be waiting for a silence. Bytes in this direction end its frame too.
    if (framing_ == Framing::rtu)
        drain(opposite(direction),
              direction == Direction::reply ? never : as_instant(half(Direction::reply).last_time) + 1s);
    if (own.framer) {
        drain(direction, now);
        if (own.framer)
            own.framer->push(bytes, now);
    }
    if (!own.framer)
        own.unframed.push(bytes);
    do {
        if (!own.framer)
            search(direction);
        if (own.framer)
            drain(direction, now);
        else
            return;
    } while (!own.framer);
}

void Flow::search(Direction direction) {
    Half& own = half(direction);
    const auto frame_start =
        find_frame_start(own.unframed.view(), direction, framing_, conversation_.route().quirks);
    if (!frame_start) {
        if (own.unframed.size() > 2 * longest_vendor_pdu)
            report_noise(direction, own.unframed.size() - longest_vendor_pdu);
        return;
    }
    if (!framing_) {
        Route& route = conversation_.route();
        route.framing = framing_.emplace(frame_start->framing);
        constexpr std::array<std::string_view, 3> prefixes{"rtu+", "ascii+", ""};
        route.link = fmt::format("{}{}://{}", prefixes[static_cast<std::size_t>(route.framing)],
                                 tcp_ ? "tcp" : "udp", route.server);
    }
    report_noise(direction, frame_start->offset);
    // TCP may take any time to deliver the rest of a frame.
    own.framer = make_framer(*framing_, {.replies_only = direction == Direction::reply,
                                         .served = UnitSet().set(),
                                         .overhearing = true,
                                         .lifetime = 24h,
                                         .max_pdu = longest_vendor_pdu,
                                         .quirks = conversation_.route().quirks});
    own.framer->push(own.unframed.take(own.unframed.size()), as_instant(own.last_time));
}

void Flow::drain(Direction direction, Instant now) {
    Half& own = half(direction);
    while (const auto piece = own.framer ? own.framer->next(now) : std::nullopt) {
        if (piece->kind != Piece::Kind::broken) {
            conversation_.take(*piece, direction, own.last_time, static_cast<std::size_t>(direction));
            continue;
        }
        own.unframed.push(piece->raw);
        own.framer.reset();
    }
}

void Flow::reset_framing(Direction direction) {
    drain(direction, never);
    half(direction).framer.reset();
    report_noise(direction, half(direction).unframed.size());
}

void Flow::report_noise(Direction direction, std::size_t count) {
    if (count > 0)
        conversation_.take({Piece::Kind::noise, half(direction).unframed.take(count)}, direction,
                           half(direction).last_time, static_cast<std::size_t>(direction));
}

void Flow::expire(WallTime now) {
    for (const Direction direction : {Direction::request, Direction::reply}) {
        if (half(direction).reassembler.has_gap() && now - half(direction).last_time > 2s)
            half(direction).reassembler.flush(sink(direction));
        drain(direction, as_instant(now));
    }
    conversation_.expire(now);
}

void Flow::close(const Outcome& outcome) {
    for (const Direction direction : {Direction::request, Direction::reply}) {
        half(direction).reassembler.flush(sink(direction));
        reset_framing(direction);
    }
    conversation_.close(outcome);
}

} // namespace mcm
