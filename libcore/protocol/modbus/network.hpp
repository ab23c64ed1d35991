#pragma once

#include "base/result.hpp"

#include <array>
#include <cstdint>
#include <span>

namespace mcm {

/// An IPv6 address, or an IPv4 address mapped into one (::ffff:a.b.c.d).
using IpAddress = std::array<std::uint8_t, 16>;

IpAddress map_ipv4(const std::uint8_t* four_bytes);
bool is_ipv4(const IpAddress& address);
std::optional<IpAddress> parse_ip(const std::string& text);
std::string format_ip(const IpAddress& address);

/// A range of addresses in CIDR notation.
struct Network {
    IpAddress address{};
    /// Of the 128 bits.
    unsigned prefix = 128;

    bool operator==(const Network&) const = default;
    bool contains(const IpAddress& other) const;
};

/// "192.168.1.0/24", "fd00::/8" or a single address.
Result<Network> parse_network(std::string_view text);
std::string format_network(const Network& network);

/// An empty list allows every address.
bool is_allowed(std::span<const Network> allow, const IpAddress& address);

} // namespace mcm
