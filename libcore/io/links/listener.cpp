#include "io/links/datagram_socket.hpp"
#include "io/links/sockets.hpp"
#include "io/links/stream.hpp"
#include "io/loop/acceptor.hpp"
#include "io/loop/system_loop.hpp"

#include <map>

namespace mcm {
namespace {

/// One bound socket.
class Binding {
public:
    virtual ~Binding() = default;
    virtual Result<> bind(const SocketAddress& address) = 0;
};

class TcpBinding final : public Binding {
public:
    TcpBinding(Loop& loop, Listener::Handler on_accept, std::function<void()> on_exhausted)
        : loop_(loop), on_accept_(std::move(on_accept)), on_exhausted_(std::move(on_exhausted)) {}

    Result<> bind(const SocketAddress& address) override {
        const auto local = endpoint_of<asio::ip::tcp>(address);
        asio::ip::tcp::acceptor socket(SystemLoop::of(loop_).context());
        asio::error_code error;
        if (!socket.open(local.protocol(), error))
            tune_tcp(socket.native_handle());
        if (error || socket.set_option(asio::socket_base::reuse_address(true), error) ||
            socket.bind(local, error) || socket.listen(asio::socket_base::max_listen_connections, error))
            return listen_failure(address, Medium::tcp, error);
        const auto on_accept = [this](Fd client, const asio::ip::tcp::endpoint& from) {
            const SocketAddress peer = address_of(from);
            on_accept_(adopt_socket(loop_, std::move(client), peer.text()), peer.ip, peer.port);
        };
        acceptor_.emplace(loop_, std::move(socket), on_accept, on_exhausted_);
        return {};
    }

private:
    Loop& loop_;
    Listener::Handler on_accept_;
    std::function<void()> on_exhausted_;
    std::optional<Acceptor<asio::ip::tcp>> acceptor_;
};

class UdpBinding final : public Binding, public std::enable_shared_from_this<UdpBinding> {
public:
    UdpBinding(Loop& loop, Listener::Handler on_accept) : loop_(loop), on_accept_(std::move(on_accept)) {}

    Result<> bind(const SocketAddress& address) override {
        auto bound = bind_datagram_socket(loop_, address, std::bind_front(&UdpBinding::deliver, this));
        if (!bound)
            return bound.error();
        socket_ = std::move(*bound);
        return {};
    }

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
                binding->socket_->send(bytes, ends);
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

    Loop& loop_;
    Listener::Handler on_accept_;
    std::map<SocketAddress, Peer*> peers_;
    std::unique_ptr<DatagramSocket> socket_;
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
        std::shared_ptr<Binding> binding;
        if (endpoint.medium == Medium::udp)
            binding = std::make_shared<UdpBinding>(loop, on_accept);
        else
            binding = std::make_shared<TcpBinding>(loop, on_accept, on_exhausted);
        // A name's further addresses are welcome but not needed: many machines have no IPv6.
        if (const Result<> bound = binding->bind({address.ip, endpoint.port, address.scope}))
            bindings->all.push_back(std::move(binding));
        else if (bindings->all.empty())
            return bound.error();
    }
    return std::unique_ptr<Listener>(std::move(bindings));
}

} // namespace mcm
