#pragma once

#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus/network.hpp"

namespace mcm {

struct SocketAddress {
    IpAddress ip{};
    std::uint16_t port = 0;
    /// The interface of a link-local IPv6 address.
    std::uint32_t scope = 0;

    auto operator<=>(const SocketAddress&) const = default;
    std::string text() const { return format_peer(format_ip(ip), port); }
};

using Addresses = std::vector<SocketAddress>;

/// The addresses of a host that needs no look-up; empty for one that does. The ports are 0.
Addresses literal_addresses(const std::string& host);
/// Blocks.
Result<Addresses> look_up(const std::string& host);

} // namespace mcm
