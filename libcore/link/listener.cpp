#include "link/datagram_socket.hpp"
#include "link/stream.hpp"

#include <fcntl.h>
#include <map>

namespace mcm {
namespace {

/// One bound socket.
class Binding {
public:
    virtual ~Binding() = default;
};

class TcpBinding final : public Binding {
public:
    TcpBinding(Loop& loop, Fd socket, Listener::Handler on_accept, std::function<void()> on_exhausted)
        : loop_(loop), socket_(std::move(socket)), on_accept_(std::move(on_accept)),
          on_exhausted_(std::move(on_exhausted)), watch_(loop, socket_.get(), [this] { accept(); }) {}

private:
    static Fd spare_descriptor() { return Fd(::open("/dev/null", O_RDONLY | O_CLOEXEC)); }

    /// A turn of the loop is long when many clients are busy, so one for each new client would leave them waiting.
    void accept() {
        for (int taken = 0; taken < SOMAXCONN; ++taken) {
            KernelAddress address;
            Fd client(::accept4(socket_.get(), address.data(), &address.size, SOCK_CLOEXEC));
            if (client) {
                const SocketAddress peer = address.parse();
                on_accept_(adopt_socket(loop_, std::move(client), peer.text()), peer.ip, peer.port);
            } else if (errno == EAGAIN) {
                return;
            } else if (errno != ECONNABORTED) {
                return refuse();
            }
        }
    }

    /// Out of descriptors. A connection left in the queue would wake us without end, so the spare is given up for
    /// long enough to accept and close it.
    void refuse() {
        spare_ = Fd();
        bool refused = false;
        while (Fd(::accept(socket_.get(), nullptr, nullptr)))
            refused = true;
        spare_ = spare_descriptor();
        if (refused)
            on_exhausted_();
        watch_.rest(50ms);
    }

    Loop& loop_;
    Fd socket_;
    Listener::Handler on_accept_;
    std::function<void()> on_exhausted_;
    Fd spare_ = spare_descriptor();
    Watch watch_;
};

class UdpBinding final : public Binding, public std::enable_shared_from_this<UdpBinding> {
public:
    UdpBinding(Loop& loop, Fd socket, Listener::Handler on_accept)
        : on_accept_(std::move(on_accept)),
          socket_(loop, std::move(socket),
                  [this](Bytes datagram, const DatagramSocket::Ends& ends) { deliver(datagram, ends); }) {}

private:
    /// The datagrams of one peer.
    class Peer final : public Stream {
    public:
        Peer(std::weak_ptr<UdpBinding> binding, const DatagramSocket::Ends& first)
            : ends(first), binding_(std::move(binding)) {}
        ~Peer() override { forget(); }

        void start(Handlers handlers) override {
            on_bytes = std::move(handlers.on_bytes);
            if (const auto binding = binding_.lock())
                binding->peers_[ends.peer] = this;
        }

        void send(Bytes bytes) override {
            if (const auto binding = binding_.lock())
                binding->socket_.send(bytes, ends);
        }

        void close() override { forget(); }

        std::function<void(Bytes)> on_bytes;
        DatagramSocket::Ends ends;

    private:
        void forget() {
            if (const auto binding = std::exchange(binding_, {}).lock())
                binding->peers_.erase(ends.peer);
        }

        std::weak_ptr<UdpBinding> binding_;
    };

    void deliver(Bytes datagram, const DatagramSocket::Ends& ends) {
        if (!peers_.contains(ends.peer))
            on_accept_(std::make_unique<Peer>(weak_from_this(), ends), ends.peer.ip, ends.peer.port);
        if (const auto peer = peers_.find(ends.peer); peer != peers_.end()) {
            peer->second->ends = ends;
            peer->second->on_bytes(datagram);
        }
    }

    Listener::Handler on_accept_;
    std::map<SocketAddress, Peer*> peers_;
    DatagramSocket socket_;
};

struct Bindings final : Listener {
    std::vector<std::shared_ptr<Binding>> all;
};

} // namespace

Result<std::unique_ptr<Listener>> listen_on(Loop& loop, const Endpoint& endpoint,
                                            const Listener::Handler& on_accept,
                                            const std::function<void()>& on_exhausted) {
    Result<Addresses> addresses = literal_addresses(endpoint.host);
    if (addresses->empty())
        addresses = look_up(endpoint.host);
    if (!addresses)
        return addresses.error();

    auto bindings = std::make_unique<Bindings>();
    for (const SocketAddress& address : *addresses) {
        Result<Fd> socket = bound_socket({address.ip, endpoint.port, address.scope}, endpoint.medium);
        // A name's further addresses are welcome but not needed: many machines have no IPv6.
        if (!socket && bindings->all.empty())
            return socket.error();
        if (socket && endpoint.medium == Medium::udp)
            bindings->all.push_back(std::make_shared<UdpBinding>(loop, std::move(*socket), on_accept));
        else if (socket)
            bindings->all.push_back(
                std::make_shared<TcpBinding>(loop, std::move(*socket), on_accept, on_exhausted));
    }
    return std::unique_ptr<Listener>(std::move(bindings));
}

} // namespace mcm
