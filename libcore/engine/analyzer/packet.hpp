#pragma once

#include "base/bytes.hpp"
#include "protocol/modbus/network.hpp"

namespace mcm {

/// The numbers that capture files use, as tcpdump.org lists them.
enum class LinkType : std::uint16_t {
    bsd_loopback = 0,
    ethernet = 1,
    old_raw = 12,
    raw = 101,
    openbsd_loopback = 108,
    linux_cooked = 113,
    serial = 147, ///< The first of the types left to users: here, one serial frame or piece to a packet.
    ipv4 = 228,
    ipv6 = 229,
    exported_pdu = 252, ///< Wireshark's own: a dissector's name, then its bytes.
    linux_cooked_2 = 276,
};

bool carries_ip(LinkType type);

struct Peer {
    IpAddress ip{};
    std::uint16_t port = 0;

    auto operator<=>(const Peer&) const = default;
};

/// A TCP segment or a UDP datagram.
struct Segment {
    Peer from;
    Peer to;
    bool tcp = true;
    std::uint32_t sequence = 0;
    std::optional<std::uint32_t> acknowledged{};
    bool syn = false;
    bool fin = false;
    bool reset = false;
    /// Without the link's padding.
    Bytes payload{};
    /// Bytes after the payload that the capture cut off.
    std::size_t missing = 0;
    /// It is a whole frame that Wireshark took out of its stream, and has no sequence number.
    bool is_exported = false;
};

/// Empty for any other packet, and for a fragment.
std::optional<Segment> parse_packet(LinkType type, Bytes packet);

/// The same IP packet under another link type's header. Empty if either type carries none.
ByteBuffer change_link_type(Bytes packet, LinkType from, LinkType to);

struct ExportedPdu {
    /// Wireshark's name for what it is: "mbrtu", "mbtcp".
    std::string_view dissector;
    Segment segment;
};

ExportedPdu parse_exported(Bytes packet);
/// For Wireshark's RTU dissector.
ByteBuffer export_rtu(Bytes frame, bool is_reply);

} // namespace mcm
