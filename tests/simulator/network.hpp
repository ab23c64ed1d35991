#pragma once

#include "io/links/link_factory.hpp"
#include "world.hpp"

namespace mcm::sim {

/// One connection, or one opening of a serial line. A program has one end, and the simulator the other.
class Wire {
public:
    Wire(World& world, bool splits) : world_(world), splits_(splits) {}

    /// The bytes arrive after those that were sent before.
    void send(const Octets& bytes);
    /// We will send no more.
    void shut();
    /// The program finds the connection reset, or the adapter unplugged.
    void reset();
    bool is_open() const { return stream_ != nullptr; }

    std::function<void(const Octets&)> on_bytes;
    /// The program has closed its end.
    std::function<void()> on_closed;

private:
    friend class Network;
    class End;

    World& world_;
    bool splits_;
    End* stream_ = nullptr;
};

/// Loopback and the serial lines.
class Network final : public LinkFactory {
public:
    /// Takes a wire that a program has opened, or refuses it.
    using Acceptor = std::function<bool(const std::shared_ptr<Wire>&)>;

    Network(World& world, bool splits_packets) : world_(world), splits_packets_(splits_packets) {}

    /// `place` is a serial path, or a TCP port's number.
    void offer(const std::string& place, Acceptor accept) { acceptors_[place] = std::move(accept); }
    /// Null if no program listens there.
    std::shared_ptr<Wire> connect(int port);

    std::vector<std::shared_ptr<Wire>> open_wires();

    void send_datagram(int port, Octets bytes);
    std::function<void(const Octets&)> on_datagram;

    std::unique_ptr<Stream> make_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& options) override;
    Result<std::unique_ptr<Listener>> listen(Loop& loop, const Endpoint& endpoint,
                                             const Listener::Handler& on_accept,
                                             const std::function<void()>& on_exhausted) override;
    Result<std::unique_ptr<DatagramSocket>> bind(Loop& loop, const SocketAddress& address,
                                                 DatagramSocket::Handler on_received) override;

private:
    class Door;
    class Mailbox;

    std::shared_ptr<Wire> make_wire();

    World& world_;
    bool splits_packets_;
    std::vector<std::weak_ptr<Wire>> wires_;
    std::map<std::string, Acceptor> acceptors_;
    std::map<int, Door*> doors_;
    std::map<int, Mailbox*> mailboxes_;
    std::uint16_t next_client_port_ = 40000;
};

/// At 115200 baud.
inline constexpr Duration character_time = 87us;

} // namespace mcm::sim
