#include "io/links/addresses.hpp"

#include "io/links/sockets.hpp"

namespace mcm {

Addresses literal_addresses(const std::string& host) {
    if (host.empty() || host == "localhost")
        return {{*parse_ip("127.0.0.1")}, {*parse_ip("::1")}};
    const auto ip = parse_ip(host);
    return ip ? Addresses{{*ip}} : Addresses();
}

Result<Addresses> look_up(const std::string& host) {
    // The loop's own resolver has one thread, on which a dead name would hold up every other.
    asio::io_context own(1);
    asio::error_code error;
    Addresses addresses;
    for (const auto& entry : asio::ip::tcp::resolver(own).resolve(host, "", error))
        addresses.push_back(address_of(entry.endpoint()));
    if (addresses.empty())
        return fail("cannot look up {}: {}; check the host's name", host, error.message());
    return addresses;
}

} // namespace mcm
