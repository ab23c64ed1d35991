#pragma once

#include "os/fd.hpp"
#include "protocol/endpoint.hpp"
#include "protocol/network.hpp"

#include <netinet/in.h>

namespace mcm {

struct SocketAddress {
    IpAddress ip{};
    std::uint16_t port = 0;
    /// The interface of a link-local IPv6 address.
    std::uint32_t scope = 0;

    auto operator<=>(const SocketAddress&) const = default;
    std::string text() const { return format_peer(format_ip(ip), port); }
};

/// A socket address as the kernel takes and gives it.
class KernelAddress {
public:
    /// To be filled in.
    KernelAddress() = default;
    /// An IPv6 socket needs `as_ipv6` for an IPv4 peer.
    explicit KernelAddress(const SocketAddress& address, bool as_ipv6 = false);

    SocketAddress parse() const;
    sockaddr* data() { return reinterpret_cast<sockaddr*>(&storage_); }

    socklen_t size = sizeof(sockaddr_in6);

private:
    sockaddr_in6 storage_{};
};

using Addresses = std::vector<SocketAddress>;

/// The addresses of a host that needs no look-up; empty for one that does. The ports are 0.
Addresses literal_addresses(const std::string& host);
/// Blocks.
Result<Addresses> look_up(const std::string& host);

/// A socket that does not block, of the family of `ip`. Empty, with errno set, on failure. Over TCP small frames go
/// out at once, and a peer that has vanished is noticed within a minute and a half; accepted connections inherit
/// that.
Fd open_socket(const IpAddress& ip, Medium medium);
bool set_option(const Fd& socket, int level, int option, int value = 1);
bool bind_socket(const Fd& socket, const SocketAddress& address);

/// A socket that receives datagrams or listens for connections, or an error with advice.
Result<Fd> bound_socket(const SocketAddress& address, Medium medium);

} // namespace mcm
