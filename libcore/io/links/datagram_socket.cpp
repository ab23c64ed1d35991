#include "io/links/datagram_socket.hpp"

#include "io/links/sockets.hpp"
#include "io/loop/system_loop.hpp"

#include <array>
#include <cstring>

namespace mcm {

namespace {

/// A datagram with its peer, and the kernel's note of our own address. Asio has no calls for such notes.
struct Envelope {
    asio::ip::udp::endpoint peer{};
    iovec data{};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> note{};

    msghdr message() {
        return {peer.data(), static_cast<socklen_t>(peer.capacity()), &data, 1, note.data(), note.size(), 0};
    }

    template <typename Info>
    Info read_note() const {
        Info info{};
        std::memcpy(&info, note.data() + CMSG_LEN(0), sizeof info);
        return info;
    }

    template <typename Info>
    msghdr with_note(int level, int type, const Info& info) {
        const cmsghdr header{.cmsg_len = CMSG_LEN(sizeof info), .cmsg_level = level, .cmsg_type = type};
        std::memcpy(note.data(), &header, sizeof header);
        std::memcpy(note.data() + CMSG_LEN(0), &info, sizeof info);
        msghdr result = message();
        result.msg_controllen = CMSG_SPACE(sizeof info);
        return result;
    }
};

class UdpSocket final : public DatagramSocket {
public:
    UdpSocket(Loop& loop, Handler on_datagram)
        : socket_(std::make_shared<Socket>(SystemLoop::of(loop).context())), on_datagram_(std::move(on_datagram)) {}

    Result<> bind(const SocketAddress& address);
    void send(Bytes bytes, const Ends& ends) override;
    void drain() override;

private:
    using Socket = asio::ip::udp::socket;

    void await();

    std::shared_ptr<Socket> socket_;
    bool is_ipv6_ = false;
    Handler on_datagram_;
};

Result<> UdpSocket::bind(const SocketAddress& address) {
    const auto local = endpoint_of<asio::ip::udp>(address);
    if (asio::error_code error;
        socket_->open(local.protocol(), error) || socket_->non_blocking(true, error) || socket_->bind(local, error))
        return listen_failure(address, Medium::udp, error);
    is_ipv6_ = local.address().is_v6();
    set_option(socket_->native_handle(), is_ipv6_ ? IPPROTO_IPV6 : IPPROTO_IP,
               is_ipv6_ ? IPV6_RECVPKTINFO : IP_PKTINFO);
    await();
    return {};
}

void UdpSocket::await() {
    socket_->async_wait(Socket::wait_read,
                        [this, open = std::weak_ptr(socket_)](const asio::error_code& /*error*/) {
                            if (open.expired())
                                return;
                            drain();
                            await();
                        });
}

void UdpSocket::send(Bytes bytes, const Ends& ends) {
    Envelope envelope{endpoint_of<asio::ip::udp>(ends.peer, is_ipv6_),
                      {const_cast<std::uint8_t*>(bytes.data()), bytes.size()}};
    in6_pktinfo ipv6{};
    in_pktinfo ipv4{};
    std::ranges::copy(ends.local, ipv6.ipi6_addr.s6_addr);
    std::memcpy(&ipv4.ipi_spec_dst, &ends.local[12], sizeof ipv4.ipi_spec_dst);
    const msghdr message = is_ipv6_ ? envelope.with_note(IPPROTO_IPV6, IPV6_PKTINFO, ipv6)
                                    : envelope.with_note(IPPROTO_IP, IP_PKTINFO, ipv4);
    ::sendmsg(socket_->native_handle(), &message, MSG_NOSIGNAL);
}

void UdpSocket::drain() {
    std::array<std::uint8_t, 2048> bytes{};
    // The limit keeps a flood from holding up the loop.
    for (int turn = 0; turn < 64; ++turn) {
        Envelope envelope{.data = {bytes.data(), bytes.size()}};
        msghdr message = envelope.message();
        const ssize_t size = ::recvmsg(socket_->native_handle(), &message, 0);
        if (size < 0)
            return;
        const in_addr ipv4 = envelope.read_note<in_pktinfo>().ipi_spec_dst;
        const IpAddress local = is_ipv6_ ? std::to_array(envelope.read_note<in6_pktinfo>().ipi6_addr.s6_addr)
                                         : map_ipv4(reinterpret_cast<const std::uint8_t*>(&ipv4));
        if ((message.msg_flags & MSG_TRUNC) == 0)
            on_datagram_(Bytes(bytes).first(static_cast<std::size_t>(size)), {local, address_of(envelope.peer)});
    }
}

} // namespace

Result<std::unique_ptr<DatagramSocket>> bind_datagram_socket(Loop& loop, const SocketAddress& address,
                                                             DatagramSocket::Handler on_datagram) {
    auto socket = std::make_unique<UdpSocket>(loop, std::move(on_datagram));
    if (const Result<> bound = socket->bind(address); !bound)
        return bound.error();
    return std::unique_ptr<DatagramSocket>(std::move(socket));
}

} // namespace mcm
