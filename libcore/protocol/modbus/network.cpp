#include "protocol/modbus/network.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <arpa/inet.h>

namespace mcm {
namespace {

constexpr std::size_t ipv4_start = 12;
constexpr IpAddress ipv4_prefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF};

} // namespace

IpAddress map_ipv4(const std::uint8_t* four_bytes) {
    IpAddress address = ipv4_prefix;
    std::copy_n(four_bytes, 4, address.begin() + ipv4_start);
    return address;
}

bool is_ipv4(const IpAddress& address) {
    return std::equal(address.begin(), address.begin() + ipv4_start, ipv4_prefix.begin());
}

std::optional<IpAddress> parse_ip(const std::string& text) {
    IpAddress address{};
    if (inet_pton(AF_INET, text.c_str(), address.data()) == 1)
        return map_ipv4(address.data());
    if (inet_pton(AF_INET6, text.c_str(), address.data()) == 1)
        return address;
    return std::nullopt;
}

std::string format_ip(const IpAddress& address) {
    std::array<char, INET6_ADDRSTRLEN> text{};
    if (is_ipv4(address))
        return inet_ntop(AF_INET, &address[ipv4_start], text.data(), text.size());
    return inet_ntop(AF_INET6, address.data(), text.data(), text.size());
}

bool Network::contains(const IpAddress& other) const {
    for (unsigned bit = 0; bit < prefix; ++bit)
        if (((unsigned{address[bit / 8]} ^ other[bit / 8]) & (0x80U >> (bit % 8))) != 0)
            return false;
    return true;
}

Result<Network> parse_network(std::string_view text) {
    const auto parts = split(trim(text), '/');
    const auto address = parse_ip(std::string(parts[0]));
    const std::int64_t width = parts[0].find(':') == std::string_view::npos ? 32 : 128;
    const auto prefix = parts.size() == 1 ? width : parse_integer(parts[1]).value_or(-1);
    if (!address || parts.size() > 2 || prefix < 0 || prefix > width)
        return fail("{} is not an address or a network; write it like 192.168.1.0/24", quote(text));
    return Network{*address, static_cast<unsigned>(prefix + 128 - width)};
}

std::string format_network(const Network& network) {
    if (!is_ipv4(network.address))
        return fmt::format("{}/{}", format_ip(network.address), network.prefix);
    if (network.prefix < 96)
        return fmt::format("::ffff:{}/{}", format_ip(network.address), network.prefix);
    return fmt::format("{}/{}", format_ip(network.address), network.prefix - 96);
}

bool is_allowed(std::span<const Network> allow, const IpAddress& address) {
    return allow.empty() ||
           std::ranges::any_of(allow, [&address](const Network& network) { return network.contains(address); });
}

} // namespace mcm
