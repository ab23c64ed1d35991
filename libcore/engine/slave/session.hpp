#pragma once

#include "engine/slave/echo_detector.hpp"
#include "engine/slave/server.hpp"
#include "protocol/modbus/echo.hpp"
#include "protocol/modbus/traffic.hpp"

#include <list>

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
        /// The adapter has just been found to echo, which the session copes with from now on.
        bool found_echo = false;
    };

    /// `faults` may be null. It, the server and the port must outlive the session.
    Session(Server& server, const Port& port, Caller peer, Faults* faults = nullptr, Tap tap = {});

    ~Session() { abandon(); }
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

    /// `wake` is called when a reply has come from a device, and step is due.
    void on_work(std::function<void()> wake) { wake_ = std::move(wake); }

    /// The new server has the same units as the old. A write that waited for the processor is not acknowledged.
    void switch_to(Server& server) {
        server_ = &server;
        held_.clear();
    }

    void received(Bytes bytes, Instant now);

    /// The peer will send no more. What it asked is still answered, since it may be listening, as nc(1) is.
    void end_of_input(Instant now);

    /// The peer has gone, and waits for no device any more.
    void abandon();
    /// Sends the reply that was held for the processor.
    void release(Instant now);
    bool holds_reply() const { return !held_.empty(); }

    Actions step(Instant now);

    /// So many replies or requests are waiting that no more requests should be read.
    bool congested() const { return out_.size() > std::size_t{64} * 1024 || waiting_.size() >= most_waiting; }

private:
    static constexpr std::size_t most_waiting = 64;

    struct Waiting {
        Unit unit{};
        Pdu pdu;
        std::uint16_t transaction = 0;
        Instant arrived;
    };

    /// A run of bytes in out_ that may not leave before its time.
    struct Part {
        std::size_t length = 0;
        Instant at;
    };

    void take_pieces(Instant clock, Instant now);
    void take_request(const Frame& request, Instant now);
    Bytes take_output(Instant now);
    void drop_unsent(Instant now);
    void resume(Instant now);

    void send_reply(const Frame& reply, std::optional<Fault> fault);
    void serve(const Frame& request, Instant arrived, Instant now);
    void queue(Bytes bytes, Instant at);
    void schedule(std::size_t length, Instant at);
    void queue_faulty(Fault fault, Frame reply, Instant at);

    Server* server_;
    const Port& port_;
    const Endpoint& link_;
    Caller peer_;
    Faults* faults_;
    Tap tap_;
    std::unique_ptr<Framer> framer_;
    /// From the last byte of a request to its reply.
    Duration pause_{};
    Instant last_heard_{};
    Instant deaf_until_{};
    /// When the last reply with a fault is due.
    Instant faulty_until_{};
    EchoFilter echo_;
    Instant echo_deadline_ = never;
    bool echoes_;
    EchoDetector echo_detector_;
    bool reply_repeats_request_ = false;

    Pdu reply_;
    ByteBuffer frame_;
    ByteBuffer held_;
    /// The request that waits for a device, and those that came after it. With one at a time from each client,
    /// clients take turns, and replies keep their order.
    std::shared_ptr<Deferred> deferred_;
    std::uint16_t deferred_transaction_ = 0;
    std::optional<Fault> deferred_fault_;
    std::list<Waiting> waiting_;
    /// When so many came to wait that the link was no longer read. A write that is read later may be that old.
    Instant unread_since_ = never;
    std::function<void()> wake_;
    ByteQueue out_;
    std::vector<Part> parts_;
    bool input_ended_ = false;
    bool closing_ = false;
};

} // namespace mcm
