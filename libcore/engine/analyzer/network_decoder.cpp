#include "engine/analyzer/network_decoder.hpp"

namespace mcm {
namespace {

constexpr std::uint16_t modbus_port = 502;

/// On a port that is not known to carry Modbus, a segment counts only if it is exactly one frame of a standard
/// function.
bool is_one_standard_frame(Bytes payload, Direction direction) {
    if (payload.size() < 5 || payload.size() > frame_size(Framing::ascii, Pdu::max_size))
        return false;
    return std::ranges::any_of(std::array{Framing::mbap, Framing::rtu, Framing::ascii}, [&](Framing framing) {
        const std::size_t header = framing == Framing::mbap ? 7 : 1;
        if (payload.size() <= header)
            return false;
        const PduLength length = pdu_length(payload.subspan(header), direction);
        const bool sized = framing == Framing::ascii ? payload.front() == ':' && payload.back() == '\n'
                                                     : length.kind == PduLength::Kind::known &&
                                                           frame_size(framing, length.bytes) == payload.size();
        const auto frame_start = sized ? find_frame_start(payload, direction, framing) : std::nullopt;
        return frame_start && frame_start->offset == 0;
    });
}

} // namespace

std::optional<Direction> NetworkDecoder::direction_of_new(const Segment& segment) const {
    const auto serves = [this](const Peer& peer) {
        return options_.ports.empty() ? peer.port == modbus_port
                                      : std::ranges::count(options_.ports, peer.port) > 0;
    };
    bool request = serves(segment.to);
    bool reply = serves(segment.from);
    if (!request && !reply && !options_.ports.empty())
        return std::nullopt;
    if (request == reply) {
        if (request && segment.syn)
            return segment.acknowledged ? Direction::reply : Direction::request;
        request = is_one_standard_frame(segment.payload, Direction::request);
        reply = is_one_standard_frame(segment.payload, Direction::reply);
    }
    if (!request && !reply)
        return std::nullopt;
    return request && (!reply || segment.to.port <= segment.from.port) ? Direction::request : Direction::reply;
}

/// The port says who listens, but a device that dials in is the slave all the same. Only the frames can show that.
bool NetworkDecoder::is_reversed(Entry& entry, const Segment& segment, Direction direction) {
    constexpr int certain = 3;
    if (entry.confidence >= certain)
        return false;
    const bool as_request = is_one_standard_frame(segment.payload, Direction::request);
    if (as_request != is_one_standard_frame(segment.payload, Direction::reply))
        entry.confidence += as_request == (direction == Direction::request) ? 1 : -1;
    return entry.confidence < 0;
}

bool NetworkDecoder::take(LinkType type, Bytes packet, WallTime time) {
    const auto segment = parse_packet(type, packet);
    if (!segment)
        return false;
    // The capture's clock may have stepped back.
    if (time >= next_sweep_ || time < next_sweep_ - 5s)
        expire(time);

    const Key as_request{segment->from, segment->to, segment->tcp};
    const Key as_reply{segment->to, segment->from, segment->tcp};
    auto found = index_.find(as_request);
    const bool is_request = found != index_.end();
    if (!is_request)
        found = index_.find(as_reply);
    auto direction = found != index_.end() ? std::optional(is_request ? Direction::request : Direction::reply)
                                           : direction_of_new(*segment);
    if (!direction)
        return false;
    if (found == index_.end() && segment->payload.empty() && !segment->syn)
        return true;

    if (segment->missing > 0) {
        ++losses_.cut_packets;
        losses_.snap_length = std::max(losses_.snap_length, packet.size());
    }
    const auto key = [&] { return direction == Direction::request ? as_request : as_reply; };
    auto entry = found != index_.end() ? found->second : open(key());
    if (is_reversed(*entry, *segment, *direction)) {
        close(entry, {Status::no_reply, "no reply"});
        direction = direction == Direction::request ? Direction::reply : Direction::request;
        entry = open(key());
        // A reply with a quirk can look like a request, so where the port agrees, one such does not turn it back.
        entry->confidence = direction_of_new(*segment) == direction ? 1 : 0;
    }
    entries_.splice(entries_.end(), entries_, entry);
    if (!entry->flow.take(*segment, *direction, time)) {
        close(entry, {Status::connection_lost, "the connection was made anew before a reply"});
        entry = open(key());
        entry->flow.take(*segment, *direction, time);
    }
    // An ended flow is kept so that retransmissions are recognised, but it is the first to be dropped for room.
    if (entry->flow.has_ended())
        entries_.splice(entries_.begin(), entries_, entry);
    return true;
}

NetworkDecoder::Entries::iterator NetworkDecoder::open(const Key& key) {
    if (entries_.size() == most_flows) {
        losses_.flows += entries_.front().flow.has_ended() ? 0U : 1U;
        close(entries_.begin(), {Status::no_reply, "no reply before its connection was dropped for want of room"});
    }
    const auto& [client, server, tcp] = key;
    entries_.push_back({key, Flow(client, server, tcp, options_.timeout, options_.quirks, watcher_)});
    return index_[key] = std::prev(entries_.end());
}

void NetworkDecoder::close(Entries::iterator entry, const Outcome& outcome) {
    entry->flow.close(outcome);
    losses_.requests += entry->flow.conversation().dropped();
    losses_.bytes += entry->flow.lost_bytes();
    index_.erase(entry->key);
    entries_.erase(entry);
}

void NetworkDecoder::expire(WallTime now) {
    next_sweep_ = now + 1s;
    for (auto entry = entries_.rbegin(); entry != entries_.rend() && !entry->flow.has_ended(); ++entry)
        entry->flow.expire(now);
}

bool NetworkDecoder::is_waiting() const {
    return std::ranges::any_of(entries_,
                               [](const Entry& entry) { return entry.flow.conversation().deadline().has_value(); });
}

void NetworkDecoder::finish() {
    while (!entries_.empty())
        close(entries_.begin(), {Status::no_reply, "no reply before the capture ended"});
}

} // namespace mcm
