#include "analyzer/segment_decoder.hpp"

namespace mcm {

void SegmentDecoder::take(Bytes bytes, WallTime time) {
    using Kind = plus::Packet::Kind;
    const auto packet = plus::decode(bytes);
    if (packet && packet->kind == Kind::token)
        take_token(*packet, time);
    if (!packet || (packet->kind != Kind::request && packet->kind != Kind::reply))
        return;

    const bool asks = packet->kind == Kind::request;
    const int master = asks ? packet->from : packet->to;
    const int slave = asks ? packet->to : packet->from;
    // A broadcast is shown as on a serial bus: unit 0, and no reply due.
    const bool broadcast = slave == plus::every_node;
    const Route route{fmt::format("node {}", master), broadcast ? "every node" : fmt::format("node {}", slave),
                      link_, broadcast ? Framing::rtu : Framing::mbap};
    const Frame frame{broadcast ? Unit::broadcast : static_cast<Unit>(slave), packet->data,
                      static_cast<std::uint16_t>(packet->id)};
    ByteBuffer raw;
    encode_frame(route.framing, frame, raw);
    conversations_.try_emplace({master, slave}, route, timeout_, watcher_)
        .first->second.take({Piece::Kind::frame, raw, frame}, asks ? Direction::request : Direction::reply, time);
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
