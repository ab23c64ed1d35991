#pragma once

#include "protocol/echo.hpp"
#include "protocol/traffic.hpp"
#include "slave/server.hpp"

namespace mcm {

class Faults;
enum class Fault : std::uint8_t;

/// The slave's end of one connection or serial line: bytes in, bytes out. All the replies to one read of the link
/// leave in one write.
class Session {
public:
    struct Actions {
        /// Valid until the session is next called.
        Bytes send{};
        /// After sending.
        bool close = false;
        Instant wake = never;
    };

    /// `faults` may be null. It, the server and the port must outlive the session.
    Session(Server& server, const Port& port, std::string peer, Faults* faults = nullptr, Tap tap = {});

    void received(Bytes bytes, Instant now);

    /// The peer will send no more. What it asked is still answered.
    void end_of_input(Instant now);

    /// Sends the reply that was held for the processor.
    void release(Instant now);
    bool holds_reply() const { return !held_.empty(); }

    Actions step(Instant now);

    /// So many replies are waiting that no more requests should be read.
    bool congested() const { return out_.size() > std::size_t{64} * 1024; }

private:
    /// A run of bytes in out_ that may not leave before its time.
    struct Part {
        std::size_t length = 0;
        Instant at;
    };

    void take_pieces(Instant clock, Instant now);
    void serve(const Frame& request, Instant now);
    void queue(Bytes bytes, Instant at);
    void schedule(std::size_t length, Instant at);
    void queue_faulty(Fault fault, Frame reply, Instant at);

    Server& server_;
    const Port& port_;
    const Endpoint& link_;
    std::string peer_;
    Faults* faults_;
    Tap tap_;
    std::unique_ptr<Framer> framer_;
    /// From the last byte of a request to its reply.
    Duration pause_{};
    Instant last_heard_{};
    Instant deaf_until_{};
    EchoFilter echo_;
    Instant echo_deadline_ = never;

    Pdu reply_;
    ByteBuffer frame_;
    ByteBuffer held_;
    ByteQueue out_;
    std::vector<Part> parts_;
    bool closing_ = false;
};

} // namespace mcm
