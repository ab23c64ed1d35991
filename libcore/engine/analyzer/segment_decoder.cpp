#include "engine/analyzer/segment_decoder.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace mcm {

void SegmentDecoder::take(Bytes bytes, WallTime time) {
    using Kind = plus::Packet::Kind;
    const auto packet = plus::decode(bytes);
    if (packet && packet->kind == Kind::token)
        take_token(*packet, time);
    if (!packet || (packet->kind != Kind::request && packet->kind != Kind::reply))
        return;

    const bool is_request = packet->kind == Kind::request;
    const Route route = route_of(*packet);
    const int slave = is_request ? packet->to : packet->from;
    const Frame frame{static_cast<Unit>(slave == plus::every_node ? 0 : slave), packet->data,
                      static_cast<std::uint16_t>(packet->id)};
    ByteBuffer raw;
    encode_frame(route.framing, frame, raw);
    conversations_.try_emplace({route.client, route.server}, route, timeout_, watcher_)
        .first->second.take({Piece::Kind::frame, raw, frame}, is_request ? Direction::request : Direction::reply,
                            time);
}

Route SegmentDecoder::route_of(const plus::Packet& packet) const {
    const bool is_request = packet.kind == plus::Packet::Kind::request;
    const int slave = is_request ? packet.to : packet.from;
    const bool bridged = !packet.origin.empty();
    const bool outward = bridged && (packet.origin == segment_) == is_request;
    Endpoint link = link_;
    std::string server = slave == plus::every_node ? "every node" : fmt::format("node {}", slave);
    if (outward) {
        link.route.assign(packet.bridges.begin(), std::ranges::find(packet.bridges, 0));
        server += fmt::format(" beyond {}", fmt::join(link.route, "."));
        link.route.insert(link.route.end(), {slave, 1});
    }
    // A broadcast is shown as on a serial bus: unit 0, and no reply due.
    return {fmt::format("node {}{}", is_request ? packet.from : packet.to,
                        bridged && !outward ? " of another segment" : ""),
            server, format_endpoint(link), slave == plus::every_node ? Framing::rtu : Framing::mbap};
}

void SegmentDecoder::take_token(const plus::Packet& token, WallTime time) {
    for (const plus::Member& member : plus::decode_members(token.data))
        if (member.node == token.from && std::exchange(global_[member.node], member.global) != member.global)
            watcher_.record(Row{"global"}.time(time).number("node", member.node).words("values", member.global));
}

void SegmentDecoder::expire(WallTime now) {
    for (auto& [ends, conversation] : conversations_)
        conversation.expire(now);
}

void SegmentDecoder::finish() {
    for (auto& [ends, conversation] : conversations_)
        conversation.close({Status::no_reply, "no reply before the end"});
}

} // namespace mcm
