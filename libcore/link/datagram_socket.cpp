#include "link/datagram_socket.hpp"

#include "protocol/endpoint.hpp"

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <bit>
#include <cstring>

namespace mcm {
namespace {

in_addr to_in_addr(const IpAddress& address) {
    return std::bit_cast<in_addr>(std::array{address[12], address[13], address[14], address[15]});
}

IpAddress from_in_addr(in_addr address) {
    return map_ipv4(std::bit_cast<std::array<std::uint8_t, 4>>(address).data());
}

/// A datagram with its peer and the kernel's note of our own address, which on 0.0.0.0 may be any of several.
struct Envelope {
    sockaddr_in peer{};
    iovec data{};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in_pktinfo))> note{};

    msghdr message() { return {&peer, sizeof peer, &data, 1, note.data(), note.size(), 0}; }
};

} // namespace

DatagramSocket::DatagramSocket(Loop& loop, const IpAddress& address, std::uint16_t port, Handler on_datagram)
    : socket_(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)),
      on_datagram_(std::move(on_datagram)) {
    const sockaddr_in local{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = to_in_addr(address)};
    const int on = 1;
    if (!socket_ || ::setsockopt(socket_.get(), IPPROTO_IP, IP_PKTINFO, &on, sizeof on) != 0 ||
        ::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&local), sizeof local) != 0) {
        const std::string why = error_text();
        throw StartError(fmt::format("cannot listen on UDP {}: {}; choose another address or port",
                                     format_peer(format_ip(address), port), why));
    }
    watch_.emplace(loop, socket_.get(), [this] { drain(); });
}

void DatagramSocket::send(Bytes bytes, const Ends& ends) {
    Envelope envelope{{.sin_family = AF_INET, .sin_port = htons(ends.peer_port), .sin_addr = to_in_addr(ends.peer)},
                      {const_cast<std::uint8_t*>(bytes.data()), bytes.size()}};
    const cmsghdr header{
        .cmsg_len = CMSG_LEN(sizeof(in_pktinfo)), .cmsg_level = IPPROTO_IP, .cmsg_type = IP_PKTINFO};
    const in_pktinfo source{.ipi_spec_dst = to_in_addr(ends.local)};
    std::memcpy(envelope.note.data(), &header, sizeof header);
    std::memcpy(envelope.note.data() + CMSG_LEN(0), &source, sizeof source);
    const msghdr message = envelope.message();
    ::sendmsg(socket_.get(), &message, MSG_NOSIGNAL);
}

void DatagramSocket::drain() {
    std::array<std::uint8_t, 1024> bytes{};
    // The limit keeps a flood from holding up the loop.
    for (int turn = 0; turn < 64; ++turn) {
        Envelope envelope{.data = {bytes.data(), bytes.size()}};
        msghdr message = envelope.message();
        const ssize_t size = ::recvmsg(socket_.get(), &message, 0);
        if (size < 0)
            return;
        in_pktinfo arrival{};
        std::memcpy(&arrival, envelope.note.data() + CMSG_LEN(0), sizeof arrival);
        if ((message.msg_flags & MSG_TRUNC) == 0)
            on_datagram_(Bytes(bytes).first(static_cast<std::size_t>(size)),
                         {from_in_addr(arrival.ipi_spec_dst), from_in_addr(envelope.peer.sin_addr),
                          ntohs(envelope.peer.sin_port)});
    }
}

} // namespace mcm
