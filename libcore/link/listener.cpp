#include "link/addresses.hpp"
#include "link/stream.hpp"

#include <asio/ip/udp.hpp>

#include <fcntl.h>
#include <map>

namespace mcm {
namespace {

using asio::ip::tcp;
using asio::ip::udp;

/// One bound socket. Its pending operation keeps it alive until it is closed.
class Binding {
public:
    virtual ~Binding() = default;
    virtual asio::error_code bind(const asio::ip::address& address, std::uint16_t port) = 0;
    virtual void close() = 0;
};

class TcpBinding final : public Binding, public std::enable_shared_from_this<TcpBinding> {
public:
    TcpBinding(Loop& loop, Listener::Handler on_accept, std::function<void()> on_exhausted)
        : loop_(loop), acceptor_(loop.context()), on_accept_(std::move(on_accept)),
          on_exhausted_(std::move(on_exhausted)), retry_(loop, [this] { accept(); }) {}

    asio::error_code bind(const asio::ip::address& address, std::uint16_t port) override {
        const tcp::endpoint local(address, port);
        asio::error_code error;
        if (acceptor_.open(local.protocol(), error) ||
            acceptor_.set_option(tcp::acceptor::reuse_address(true), error) || acceptor_.bind(local, error) ||
            acceptor_.listen(tcp::acceptor::max_listen_connections, error) || acceptor_.non_blocking(true, error))
            return error;
        tune_tcp(acceptor_.native_handle()); // connections inherit it
        accept();
        return {};
    }

    void close() override {
        asio::error_code ignored;
        static_cast<void>(acceptor_.close(ignored));
    }

private:
    static Fd spare_descriptor() { return Fd(::open("/dev/null", O_RDONLY | O_CLOEXEC)); }

    void accept() {
        if (!acceptor_.is_open())
            return;
        acceptor_.async_accept(peer_,
                               [self = shared_from_this()](const asio::error_code& error, tcp::socket socket) {
                                   if (!self->acceptor_.is_open())
                                       return;
                                   if (error)
                                       return self->refuse();
                                   self->hand_over(std::move(socket));
                                   self->accept_waiting();
                                   self->accept();
                               });
    }

    /// A turn of the loop is long when many clients are busy, so one for each new client would leave them waiting.
    void accept_waiting() {
        constexpr int most_at_once = 4096;
        asio::error_code error;
        for (int taken = 0; taken < most_at_once && acceptor_.is_open(); ++taken) {
            tcp::socket socket = acceptor_.accept(peer_, error);
            if (error)
                return;
            hand_over(std::move(socket));
        }
    }

    void hand_over(tcp::socket socket) {
        const IpAddress ip = ip_of(peer_.address());
        on_accept_(adopt_socket(loop_, Fd(socket.release()), format_peer(format_ip(ip), peer_.port())), ip,
                   peer_.port());
    }

    /// Out of descriptors. A connection left in the queue would wake us without end, so the spare is given up for
    /// long enough to accept and close it.
    void refuse() {
        spare_ = Fd();
        bool refused = false;
        while (Fd(::accept(acceptor_.native_handle(), nullptr, nullptr)))
            refused = true;
        spare_ = spare_descriptor();
        if (refused)
            on_exhausted_();
        retry_.set(Loop::now() + 50ms);
    }

    Loop& loop_;
    tcp::acceptor acceptor_;
    tcp::endpoint peer_;
    Listener::Handler on_accept_;
    std::function<void()> on_exhausted_;
    Fd spare_ = spare_descriptor();
    Timer retry_;
};

class UdpBinding final : public Binding, public std::enable_shared_from_this<UdpBinding> {
public:
    UdpBinding(Loop& loop, Listener::Handler on_accept)
        : socket_(loop.context()), on_accept_(std::move(on_accept)) {}

    asio::error_code bind(const asio::ip::address& address, std::uint16_t port) override {
        const udp::endpoint local(address, port);
        asio::error_code error;
        if (socket_.open(local.protocol(), error) || socket_.bind(local, error) ||
            socket_.non_blocking(true, error))
            return error;
        // A reply must come from the address that was asked, and on 0.0.0.0 only the kernel knows which that was.
        const int on = 1;
        ::setsockopt(socket_.native_handle(), address.is_v4() ? IPPROTO_IP : IPPROTO_IPV6,
                     address.is_v4() ? IP_PKTINFO : IPV6_RECVPKTINFO, &on, sizeof on);
        receive();
        return {};
    }

    void close() override {
        asio::error_code ignored;
        static_cast<void>(socket_.close(ignored));
    }

private:
    /// The kernel's note of the address to which a datagram came. Sent back, it chooses the reply's source.
    struct LocalAddress {
        alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> bytes{};
        std::size_t size = bytes.size();
    };

    static msghdr message_for(udp::endpoint& peer, iovec& data, LocalAddress& local) {
        return {.msg_name = peer.data(),
                .msg_namelen = static_cast<socklen_t>(peer.capacity()),
                .msg_iov = &data,
                .msg_iovlen = 1,
                .msg_control = local.bytes.data(),
                .msg_controllen = local.size,
                .msg_flags = 0};
    }

    /// The datagrams of one peer.
    class Peer final : public Stream {
    public:
        Peer(std::weak_ptr<UdpBinding> binding, udp::endpoint address)
            : binding_(std::move(binding)), address_(std::move(address)) {}
        ~Peer() override { forget(); }

        void start(Handlers handlers) override {
            on_bytes = std::move(handlers.on_bytes);
            if (const auto binding = binding_.lock())
                binding->peers_[address_] = this;
        }

        void send(Bytes bytes) override {
            const auto binding = binding_.lock();
            if (!binding)
                return;
            iovec data{const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
            const msghdr message = message_for(address_, data, asked_at);
            ::sendmsg(binding->socket_.native_handle(), &message, MSG_NOSIGNAL); // a datagram may be lost
        }

        void close() override { forget(); }

        std::function<void(Bytes)> on_bytes;
        LocalAddress asked_at;

    private:
        void forget() {
            if (const auto binding = std::exchange(binding_, {}).lock())
                binding->peers_.erase(address_);
        }

        std::weak_ptr<UdpBinding> binding_;
        udp::endpoint address_;
    };

    void receive() {
        socket_.async_wait(udp::socket::wait_read, [self = shared_from_this()](const asio::error_code& /*error*/) {
            for (int turn = 0; turn < 64 && self->socket_.is_open() && self->receive_one(); ++turn) {
            }
            if (self->socket_.is_open())
                self->receive();
        });
    }

    bool receive_one() {
        iovec data{datagram_.data(), datagram_.size()};
        LocalAddress local;
        msghdr message = message_for(sender_, data, local);
        const ssize_t size = ::recvmsg(socket_.native_handle(), &message, 0);
        local.size = message.msg_controllen;
        if (size >= 0)
            deliver(Bytes(datagram_).first(static_cast<std::size_t>(size)), local);
        return size >= 0;
    }

    void deliver(Bytes datagram, const LocalAddress& local) {
        if (!peers_.contains(sender_))
            on_accept_(std::make_unique<Peer>(weak_from_this(), sender_), ip_of(sender_.address()), sender_.port());
        if (const auto peer = peers_.find(sender_); peer != peers_.end()) {
            peer->second->asked_at = local;
            peer->second->on_bytes(datagram);
        }
    }

    udp::socket socket_;
    Listener::Handler on_accept_;
    udp::endpoint sender_;
    std::array<std::uint8_t, 2048> datagram_{};
    std::map<udp::endpoint, Peer*> peers_;
};

struct Bindings final : Listener {
    std::vector<std::shared_ptr<Binding>> all;

    ~Bindings() override {
        for (const auto& binding : all)
            binding->close();
    }
};

Error cannot_listen(const asio::ip::address& address, std::uint16_t port, const asio::error_code& error) {
    std::string_view advice = "check the address";
    if (error == asio::error::address_in_use)
        advice = "stop the program that has it, or choose another port";
    if (error == asio::error::access_denied)
        advice = "a port below 1024 needs CAP_NET_BIND_SERVICE, so try 1502";
    if (error.value() == EADDRNOTAVAIL)
        advice = "give one of this machine's addresses, or 0.0.0.0 for all";
    return fail("cannot listen on {}: {}; {}", format_peer(address.to_string(), port), error.message(), advice);
}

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
    for (const asio::ip::address& address : *addresses) {
        if (endpoint.medium == Medium::udp)
            bindings->all.push_back(std::make_shared<UdpBinding>(loop, on_accept));
        else
            bindings->all.push_back(std::make_shared<TcpBinding>(loop, on_accept, on_exhausted));
        // A name's further addresses are welcome but not needed: many machines have no IPv6.
        const asio::error_code error = bindings->all.back()->bind(address, endpoint.port);
        if (error && bindings->all.size() == 1)
            return cannot_listen(address, endpoint.port, error);
    }
    return std::unique_ptr<Listener>(std::move(bindings));
}

} // namespace mcm
