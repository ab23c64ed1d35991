#pragma once

#include "io/files/fd.hpp"
#include "io/loop/watch.hpp"
#include "protocol/modbus_plus/node.hpp"

#include <deque>

namespace mcm {

/// One address on a simulated Modbus Plus segment. The segment is a directory; in it, `node-NN` is the datagram
/// socket of whoever holds the lock on `node-NN.lock`, and `bridge-NN` is a symbolic link to another segment.
class SegmentSocket {
public:
    /// The directory's one true path.
    static Result<std::string> prepare(const std::string& directory, bool may_create);
    /// The segment beyond a bridge.
    static std::optional<std::string> beyond(const std::string& segment, int node);

    SegmentSocket(Loop& loop, std::string segment, std::function<void(Bytes)> on_packet);
    ~SegmentSocket();
    SegmentSocket(const SegmentSocket&) = delete;
    SegmentSocket& operator=(const SegmentSocket&) = delete;

    /// False if another process has the address.
    Result<bool> claim(int node);
    /// False if nobody is there. A packet for a node whose queue is full is tried again for a while.
    bool send(const std::string& segment, int node, Bytes packet);
    /// How often that was needed.
    unsigned retries() const { return retries_; }

private:
    struct Delayed {
        std::string segment;
        int node;
        ByteBuffer packet;
        Instant expiry;
    };

    int try_send(const std::string& segment, int node, Bytes packet) const;
    void send_delayed();
    void receive();

    Loop& loop_;
    std::string segment_;
    std::function<void(Bytes)> on_packet_;
    int node_ = 0;
    Fd lock_;
    Fd socket_;
    std::optional<Watch> watch_;
    std::deque<Delayed> delayed_;
    Timer retrier_;
    unsigned retries_ = 0;
};

} // namespace mcm
