#pragma once

#include "base/result.hpp"
#include "protocol/modbus/framing.hpp"
#include "protocol/modbus/serial_format.hpp"

namespace mcm {

enum class Medium : std::uint8_t { tcp, udp, serial, plus };

/// The most addresses in a Modbus Plus route.
inline constexpr std::size_t route_steps = 5;

/// Where a link goes and how its frames look.
struct Endpoint {
    Medium medium = Medium::tcp;
    Framing framing = Framing::mbap;
    /// Empty means loopback.
    std::string host;
    std::uint16_t port = 502;
    std::string path;
    SerialFormat format{};
    /// On Modbus Plus: any bridges, the node and its slave path. Without one, the unit is the node.
    std::vector<int> route{};
    /// Modbus/TCP Security.
    bool tls = false;

    bool operator==(const Endpoint&) const = default;

    /// Only this machine can reach it.
    bool is_loopback() const {
        return host.empty() || host == "localhost" || host.starts_with("127.") || host == "::1";
    }
    bool is_serial() const { return medium == Medium::serial; }
    bool is_plus() const { return medium == Medium::plus; }
    bool is_network() const { return medium == Medium::tcp || medium == Medium::udp; }

    /// The serial line's format, if there is one whose timing we must keep.
    std::optional<SerialFormat> line() const { return is_serial() ? std::optional(format) : std::nullopt; }

    /// Unit 0 is a broadcast in serial frames, and an ordinary unit in Modbus/TCP.
    bool is_broadcast(Unit unit, QuirkSet quirks = {}) const {
        return framing != Framing::mbap && unit == Unit::broadcast && !quirks.has(Quirk::unit_zero);
    }
};

Result<Endpoint> parse_endpoint(std::string_view text);

/// With every default written out.
std::string format_endpoint(const Endpoint& endpoint);

/// "host:502" or "[::1]:502".
std::string format_peer(std::string_view host, std::uint16_t port);

/// Whether `text` was meant as an endpoint, right or wrong, and not as a file name.
bool looks_like_endpoint(std::string_view text);

/// Framer options whose waits suit the link. `extra` is added to the time allowed between two bytes of a frame.
FramerOptions framer_options(const Endpoint& endpoint, Duration extra = {});

/// What a device that dials in sends first: text, or "hex:AA55".
Result<ByteBuffer> parse_greeting(std::string_view text);

} // namespace mcm
