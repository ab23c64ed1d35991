#include "protocol/modbus/endpoint.hpp"

#include "base/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace mcm {
namespace {

struct Scheme {
    std::string_view name;
    Medium medium;
    Framing framing;
    bool tls = false;
};

constexpr auto schemes = std::to_array<Scheme>({
    {"tcp", Medium::tcp, Framing::mbap},
    {"tls", Medium::tcp, Framing::mbap, true},
    {"rtu+tcp", Medium::tcp, Framing::rtu},
    {"ascii+tcp", Medium::tcp, Framing::ascii},
    {"udp", Medium::udp, Framing::mbap},
    {"rtu+udp", Medium::udp, Framing::rtu},
    {"ascii+udp", Medium::udp, Framing::ascii},
    {"rtu", Medium::serial, Framing::rtu},
    {"ascii", Medium::serial, Framing::ascii},
    {"mbplus", Medium::plus, Framing::mbap},
});

constexpr int slowest_baud = 110;
constexpr int fastest_baud = 12'000'000;

const Scheme* find_scheme(std::string_view text) {
    const std::size_t colon = text.find(':');
    if (colon == std::string_view::npos)
        return nullptr;
    const auto* found = std::ranges::find(schemes, lower(text.substr(0, colon)), &Scheme::name);
    return found == schemes.end() ? nullptr : found;
}

Error no_scheme(std::string_view text) {
    if (text.starts_with('/') || text.starts_with("./") || text.find("tty") != std::string_view::npos)
        return fail("{} names no protocol; write rtu:{},19200,8E1", quote(text), printable(text));
    const std::size_t colon = text.rfind(':');
    if (!text.empty() && text.find_first_of("/, ") == std::string_view::npos &&
        (colon == std::string_view::npos || parse_integer(text.substr(colon + 1))))
        return fail("{} names no protocol; write tcp://{}", quote(text), printable(text));
    return fail("{} is not an endpoint; write tcp://HOST[:PORT], tls://HOST[:PORT], udp://HOST[:PORT], "
                "rtu+tcp://HOST:PORT, "
                "ascii+tcp://HOST:PORT, rtu+udp://HOST:PORT, rtu:PATH[,BAUD[,8E1]], ascii:PATH[,BAUD[,7E1]] or "
                "mbplus:DIRECTORY",
                quote(text));
}

Result<> parse_character_format(std::string_view text, SerialFormat& format) {
    const std::string typed = lower(text);
    const std::size_t parity =
        typed.size() == 3 ? std::string_view("noems").find(typed[1]) : std::string_view::npos;
    if (parity == std::string_view::npos || typed[0] < '5' || typed[0] > '8' ||
        (typed[2] != '1' && typed[2] != '2'))
        return fail("{} is not a character format; write data bits (5-8), parity (N, O, E, M or S) and stop bits "
                    "(1 or 2), as in 8E1",
                    quote(text));
    format.data_bits = typed[0] - '0';
    format.parity = static_cast<Parity>(parity);
    format.stop_bits = typed[2] - '0';
    return {};
}

/// "/dev/ttyUSB0:9600:8N1" as it was meant. Other colons are left alone, since /dev/serial/by-path has them.
std::optional<std::string> with_commas(std::string_view text) {
    const auto parts = split(text, ':');
    for (std::size_t index = std::max<std::size_t>(parts.size(), 3) - 2; index < parts.size(); ++index) {
        const std::int64_t baud = parse_integer(parts[index]).value_or(0);
        if (baud < 300 || baud % 300 != 0)
            continue;
        std::string meant(text);
        std::replace(meant.begin() + (parts[index].data() - text.data() - 1), meant.end(), ':', ',');
        return meant;
    }
    return std::nullopt;
}

Result<> parse_serial(std::string_view text, Endpoint& endpoint) {
    if (text.starts_with("///"))
        text.remove_prefix(2);
    const auto parts = split(text, ',');
    endpoint.path = trim(parts[0]);
    endpoint.format.data_bits = endpoint.framing == Framing::ascii ? 7 : 8;
    if (endpoint.path.empty() || parts.size() > 3)
        return fail("a serial endpoint is a path, a baud rate and a format, as in rtu:/dev/ttyUSB0,9600,8N1");
    if (const auto meant = parts.size() == 1 ? with_commas(text) : std::nullopt)
        return fail("a comma goes before the baud rate; write {}:{}",
                    endpoint.framing == Framing::ascii ? "ascii" : "rtu", *meant);
    if (parts.size() > 1) {
        const auto baud = parse_integer(trim(parts[1]));
        if (lower(trim(parts[1])) == "auto")
            return fail("only mcm-master scan and mcm-sniff take auto; give the rate that one of them finds");
        if (!baud || *baud < slowest_baud || *baud > fastest_baud)
            return fail("{} is not a baud rate from {} to {}; write the path, the rate and then the format",
                        quote(parts[1]), slowest_baud, fastest_baud);
        endpoint.format.baud = static_cast<int>(*baud);
    }
    return parts.size() > 2 ? parse_character_format(trim(parts[2]), endpoint.format) : Result<>();
}

Result<> parse_segment(std::string_view text, Endpoint& endpoint) {
    const auto parts = split(text, ',');
    endpoint.path = trim(parts[0]);
    bool valid = !endpoint.path.empty() && parts.size() <= 2;
    for (const std::string_view step : parts.size() == 2 ? split(parts[1], '.') : std::vector<std::string_view>()) {
        const std::int64_t address = parse_integer(trim(step)).value_or(-1);
        valid &= address >= 0 && address <= 65535;
        endpoint.route.push_back(static_cast<int>(address));
    }
    if (!valid || endpoint.route.size() > route_steps)
        return fail("a Modbus Plus endpoint is a directory, and perhaps a route of up to five addresses, as in "
                    "mbplus:plant,24.5.1");
    return {};
}

Result<> parse_network(std::string_view text, const Scheme& scheme, Endpoint& endpoint) {
    if (!text.starts_with("//"))
        return fail("two slashes must follow \"{0}:\"; write {0}://HOST:PORT", scheme.name);
    text.remove_prefix(2);
    if (text.ends_with('/'))
        text.remove_suffix(1);
    const bool bracketed = text.starts_with('[');
    const std::size_t end = text.find(bracketed ? ']' : ':');
    if (bracketed ? end == std::string_view::npos : std::ranges::count(text, ':') > 1)
        return fail("an IPv6 address goes in brackets, as in {}://[::1]:502", scheme.name);
    endpoint.host = bracketed ? text.substr(1, end - 1) : text.substr(0, end);
    if (endpoint.host.find_first_of(" /,@[]") != std::string::npos)
        return fail("{} is not a host name or address", quote(endpoint.host));

    const std::string_view rest = text.substr(std::min(end, text.size()) + (bracketed ? 1 : 0));
    if (rest.empty() && scheme.framing != Framing::mbap)
        return fail("{0} has no usual port; write {0}://{1}", scheme.name, format_peer(endpoint.host, 2000));
    if (rest.empty())
        return endpoint.host.empty() ? fail("the endpoint names neither a host nor a port") : Result<>();
    const auto port = rest.starts_with(':') ? parse_integer(rest.substr(1)) : std::nullopt;
    if (!port || *port < 1 || *port > 65535)
        return fail("{} is not a port from 1 to 65535", quote(rest.substr(1)));
    endpoint.port = static_cast<std::uint16_t>(*port);
    return {};
}

} // namespace

Result<Endpoint> parse_endpoint(std::string_view text) {
    text = trim(text);
    const Scheme* scheme = find_scheme(text);
    if (scheme == nullptr)
        return no_scheme(text);
    if (printable(text) != text)
        return fail("{} holds control characters", quote(text));
    Endpoint endpoint{.medium = scheme->medium,
                      .framing = scheme->framing,
                      .port = static_cast<std::uint16_t>(scheme->tls ? 802 : 502),
                      .tls = scheme->tls};
    const std::string_view rest = text.substr(scheme->name.size() + 1);
    const auto parse_path = endpoint.is_plus() ? parse_segment : parse_serial;
    const Result<> parsed =
        endpoint.is_network() ? parse_network(rest, *scheme, endpoint) : parse_path(rest, endpoint);
    if (!parsed)
        return parsed.error();
    return endpoint;
}

std::string format_endpoint(const Endpoint& endpoint) {
    const auto* scheme = std::ranges::find_if(schemes, [&](const Scheme& candidate) {
        return candidate.medium == endpoint.medium && candidate.framing == endpoint.framing &&
               candidate.tls == endpoint.tls;
    });
    if (endpoint.is_plus())
        return fmt::format("{}:{}{}{}", scheme->name, endpoint.path, endpoint.route.empty() ? "" : ",",
                           fmt::join(endpoint.route, "."));
    if (endpoint.is_serial())
        return fmt::format("{}:{},{},{}", scheme->name, endpoint.path, endpoint.format.baud,
                           endpoint.format.frame_text());
    return fmt::format("{}://{}", scheme->name, format_peer(endpoint.host, endpoint.port));
}

std::string format_peer(std::string_view host, std::uint16_t port) {
    if (host.find(':') != std::string_view::npos)
        return fmt::format("[{}]:{}", host, port);
    return fmt::format("{}:{}", host, port);
}

bool looks_like_endpoint(std::string_view text) {
    return find_scheme(text) != nullptr || text.find("://") != std::string_view::npos ||
           text.starts_with("/dev/tty");
}

FramerOptions framer_options(const Endpoint& endpoint, Duration extra) {
    FramerOptions options;
    if (endpoint.is_serial())
        options.silence = endpoint.format.silence();
    options.settle += options.silence + extra;
    options.lifetime += extra;
    return options;
}

Result<ByteBuffer> parse_greeting(std::string_view text) {
    if (text.starts_with("hex:"))
        return parse_hex(text.substr(4));
    return ByteBuffer(text.begin(), text.end());
}

} // namespace mcm
