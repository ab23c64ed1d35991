#pragma once

#include "io/links/addresses.hpp"

#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/ip/udp.hpp>

#include <netinet/tcp.h>

// What the files of this folder that make Asio's sockets share.

namespace mcm {

template <typename Protocol>
SocketAddress address_of(const asio::ip::basic_endpoint<Protocol>& endpoint) {
    const asio::ip::address ip = endpoint.address();
    if (ip.is_v4())
        return {map_ipv4(ip.to_v4().to_bytes().data()), endpoint.port()};
    return {ip.to_v6().to_bytes(), endpoint.port(), static_cast<std::uint32_t>(ip.to_v6().scope_id())};
}

/// An IPv6 socket needs `as_ipv6` for an IPv4 peer.
template <typename Protocol>
asio::ip::basic_endpoint<Protocol> endpoint_of(const SocketAddress& address, bool as_ipv6 = false) {
    const asio::ip::address_v6 ip(address.ip, address.scope);
    if (as_ipv6 || !is_ipv4(address.ip))
        return {ip, address.port};
    return {asio::ip::make_address_v4(asio::ip::v4_mapped, ip), address.port};
}

/// For the options that Asio has no name for.
inline void set_option(int socket, int level, int option, int value = 1) {
    ::setsockopt(socket, level, option, &value, sizeof value);
}

/// Small frames go out at once, and a peer that has vanished is noticed within a minute and a half. Accepted
/// connections inherit that.
inline void tune_tcp(int socket) {
    set_option(socket, IPPROTO_TCP, TCP_NODELAY);
    set_option(socket, SOL_SOCKET, SO_KEEPALIVE);
    set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, 60);
    set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, 10);
    set_option(socket, IPPROTO_TCP, TCP_KEEPCNT, 3);
}

/// Says why an address cannot be listened on, with advice.
inline Error listen_failure(const SocketAddress& address, Medium medium, const asio::error_code& error) {
    std::string_view advice = "check the address";
    if (error.value() == EADDRINUSE)
        advice = "stop the program that has it, or choose another port";
    if (error.value() == EACCES)
        advice = "a port below 1024 needs CAP_NET_BIND_SERVICE, so try 1502";
    if (error.value() == EADDRNOTAVAIL)
        advice = "give one of this machine's addresses, or 0.0.0.0 for all";
    return fail("cannot listen on {}{}: {}; {}", medium == Medium::tcp ? "" : "UDP ", address.text(),
                error.message(), advice);
}

} // namespace mcm
