#include "link/addresses.hpp"

#include <cstring>
#include <netdb.h>
#include <netinet/tcp.h>

namespace mcm {

KernelAddress::KernelAddress(const SocketAddress& address, bool as_ipv6)
    : storage_{.sin6_family = AF_INET6, .sin6_port = htons(address.port), .sin6_scope_id = address.scope} {
    if (as_ipv6 || !is_ipv4(address.ip)) {
        std::ranges::copy(address.ip, storage_.sin6_addr.s6_addr);
        return;
    }
    sockaddr_in ipv4{.sin_family = AF_INET, .sin_port = htons(address.port)};
    std::memcpy(&ipv4.sin_addr, &address.ip[12], sizeof ipv4.sin_addr);
    size = sizeof ipv4;
    std::memcpy(&storage_, &ipv4, size);
}

SocketAddress KernelAddress::parse() const {
    if (storage_.sin6_family == AF_INET6)
        return {std::to_array(storage_.sin6_addr.s6_addr), ntohs(storage_.sin6_port), storage_.sin6_scope_id};
    sockaddr_in ipv4{};
    std::memcpy(&ipv4, &storage_, sizeof ipv4);
    return {map_ipv4(reinterpret_cast<const std::uint8_t*>(&ipv4.sin_addr)), ntohs(ipv4.sin_port)};
}

Addresses literal_addresses(const std::string& host) {
    if (host.empty() || host == "localhost")
        return {{*parse_ip("127.0.0.1")}, {*parse_ip("::1")}};
    const auto ip = parse_ip(host);
    return ip ? Addresses{{*ip}} : Addresses();
}

Result<Addresses> look_up(const std::string& host) {
    const addrinfo hints{.ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (const int code = ::getaddrinfo(host.c_str(), nullptr, &hints, &found); code != 0)
        return fail("cannot look up {}: {}; check the host's name", host,
                    code == EAI_SYSTEM ? error_text() : ::gai_strerror(code));
    Addresses addresses;
    for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
        KernelAddress address;
        std::memcpy(address.data(), entry->ai_addr, std::min(entry->ai_addrlen, address.size));
        addresses.push_back(address.parse());
    }
    ::freeaddrinfo(found);
    return addresses;
}

bool set_option(const Fd& socket, int level, int option, int value) {
    return ::setsockopt(socket.get(), level, option, &value, sizeof value) == 0;
}

Fd open_socket(const IpAddress& ip, Medium medium) {
    const int type = medium == Medium::tcp ? SOCK_STREAM : SOCK_DGRAM;
    Fd socket(::socket(is_ipv4(ip) ? AF_INET : AF_INET6, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (socket && medium == Medium::tcp) {
        set_option(socket, IPPROTO_TCP, TCP_NODELAY);
        set_option(socket, SOL_SOCKET, SO_KEEPALIVE);
        set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, 60);
        set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, 10);
        set_option(socket, IPPROTO_TCP, TCP_KEEPCNT, 3);
    }
    return socket;
}

bool bind_socket(const Fd& socket, const SocketAddress& address) {
    KernelAddress local(address);
    return ::bind(socket.get(), local.data(), local.size) == 0;
}

Result<Fd> bound_socket(const SocketAddress& address, Medium medium) {
    const bool is_tcp = medium == Medium::tcp;
    Fd socket = open_socket(address.ip, medium);
    if (socket && (!is_tcp || set_option(socket, SOL_SOCKET, SO_REUSEADDR)) && bind_socket(socket, address) &&
        (!is_tcp || ::listen(socket.get(), SOMAXCONN) == 0))
        return socket;
    const int error = errno;
    std::string_view advice = "check the address";
    if (error == EADDRINUSE)
        advice = "stop the program that has it, or choose another port";
    if (error == EACCES)
        advice = "a port below 1024 needs CAP_NET_BIND_SERVICE, so try 1502";
    if (error == EADDRNOTAVAIL)
        advice = "give one of this machine's addresses, or 0.0.0.0 for all";
    return fail("cannot listen on {}{}: {}; {}", is_tcp ? "" : "UDP ", address.text(), error_text(error), advice);
}

} // namespace mcm
