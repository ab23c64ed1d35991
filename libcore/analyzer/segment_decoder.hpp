#pragma once

#include "analyzer/conversation.hpp"
#include "mbplus/packet.hpp"

#include <map>

namespace mcm {

/// Makes records of the copies that a watcher of a Modbus Plus segment gets. A record's unit is the slave's node.
class SegmentDecoder {
public:
    SegmentDecoder(std::string link, Duration timeout, Watcher& watcher)
        : link_(std::move(link)), timeout_(timeout), watcher_(watcher) {}

    void take(Bytes bytes, WallTime time);
    void expire(WallTime now);
    void finish();

private:
    void take_token(const plus::Packet& token, WallTime time);

    std::string link_;
    Duration timeout_;
    Watcher& watcher_;
    /// By master and slave.
    std::map<std::pair<int, int>, Conversation> conversations_;
    std::map<int, WordBuffer> global_;
};

} // namespace mcm
