#pragma once

#include "engine/analyzer/conversation.hpp"
#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus_plus/packet.hpp"

#include <map>

namespace mcm {

/// Makes records of the packets that the nodes of a Modbus Plus segment copy to a watcher. A record's unit is the
/// slave's node.
class SegmentDecoder {
public:
    /// `segment` is the name by which the nodes know the link's directory.
    SegmentDecoder(Endpoint link, std::string segment, Duration timeout, Watcher& watcher)
        : link_(std::move(link)), segment_(std::move(segment)), timeout_(timeout), watcher_(watcher) {}

    void take(Bytes bytes, WallTime time);
    void expire(WallTime now);
    void finish();

private:
    void take_token(const plus::Packet& token, WallTime time);

    Route route_of(const plus::Packet& packet) const;

    Endpoint link_;
    std::string segment_;
    Duration timeout_;
    Watcher& watcher_;
    /// By master and slave.
    std::map<std::pair<std::string, std::string>, Conversation> conversations_;
    std::map<int, WordBuffer> global_;
};

} // namespace mcm
