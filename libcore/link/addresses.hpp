#pragma once

#include "protocol/endpoint.hpp"
#include "protocol/network.hpp"

#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>

#include <netinet/tcp.h>

// Shared by the files of this folder that make sockets.

namespace mcm {

using Addresses = std::vector<asio::ip::address>;

inline IpAddress ip_of(const asio::ip::address& address) {
    return address.is_v4() ? map_ipv4(address.to_v4().to_bytes().data()) : address.to_v6().to_bytes();
}

/// The addresses of a host that needs no look-up; empty for one that does.
inline Addresses literal_addresses(const std::string& host) {
    if (host.empty() || host == "localhost")
        return {asio::ip::address_v4::loopback(), asio::ip::address_v6::loopback()};
    asio::error_code error;
    const asio::ip::address address = asio::ip::make_address(host, error);
    return error ? Addresses() : Addresses{address};
}

/// Blocks.
inline Result<Addresses> look_up(const std::string& host) {
    asio::io_context context(1);
    asio::error_code error;
    Addresses addresses;
    for (const auto& entry : asio::ip::tcp::resolver(context).resolve(host, "", error))
        addresses.push_back(entry.endpoint().address());
    if (addresses.empty())
        return fail("cannot look up {}: {}; check the host's name", host, error.message());
    return addresses;
}

/// Small frames go out at once, and a peer that has vanished is noticed within a minute and a half.
inline void tune_tcp(int socket) {
    const auto set = [socket](int level, int option, int value) {
        ::setsockopt(socket, level, option, &value, sizeof value);
    };
    set(IPPROTO_TCP, TCP_NODELAY, 1);
    set(SOL_SOCKET, SO_KEEPALIVE, 1);
    set(IPPROTO_TCP, TCP_KEEPIDLE, 60);
    set(IPPROTO_TCP, TCP_KEEPINTVL, 10);
    set(IPPROTO_TCP, TCP_KEEPCNT, 3);
}

} // namespace mcm
