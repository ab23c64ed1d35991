#include "engine/analyzer/packet.hpp"

#include <algorithm>
#include <netinet/in.h>

namespace mcm {
namespace {

Bytes after(Bytes bytes, std::size_t count) {
    return bytes.subspan(std::min(count, bytes.size()));
}
std::uint32_t dword_at(Bytes bytes, std::size_t at) {
    return std::uint32_t{word_at(bytes, at)} << 16U | word_at(bytes, at + 2);
}

/// What follows an EtherType at `type_at`, if that is IP, under any number of VLAN tags.
Bytes behind_ether_type(Bytes packet, std::size_t type_at, std::size_t header) {
    if (packet.size() < header)
        return {};
    std::uint16_t type = word_at(packet, type_at);
    packet = after(packet, header);
    for (; (type == 0x8100 || type == 0x88A8 || type == 0x9100) && packet.size() >= 4; packet = after(packet, 4))
        type = word_at(packet, 2);
    return type == 0x0800 || type == 0x86DD ? packet : Bytes();
}

Bytes ip_packet(LinkType type, Bytes packet) {
    switch (type) {
    case LinkType::ethernet: return behind_ether_type(packet, 12, 14);
    case LinkType::linux_cooked: return behind_ether_type(packet, 14, 16);
    case LinkType::linux_cooked_2: return behind_ether_type(packet, 0, 20);
    case LinkType::bsd_loopback:
    case LinkType::openbsd_loopback: return after(packet, 4);
    default: return packet;
    }
}

/// `length` is what the IP header says that `bytes` should have.
std::optional<Segment> parse_transport(unsigned protocol, Bytes bytes, std::size_t length, Segment segment) {
    segment.tcp = protocol == IPPROTO_TCP;
    bytes = bytes.first(std::min(bytes.size(), length));
    if (bytes.size() < (segment.tcp ? 20 : 8) || (!segment.tcp && protocol != IPPROTO_UDP))
        return std::nullopt;
    const std::size_t header = segment.tcp ? std::size_t{bytes[12]} / 16 * 4 : 8;
    if (header > length || (segment.tcp && header < 20))
        return std::nullopt;
    segment.from.port = word_at(bytes, 0);
    segment.to.port = word_at(bytes, 2);
    segment.payload = after(bytes, header);
    segment.missing = length - header - segment.payload.size();
    if (!segment.tcp)
        return segment;
    const unsigned flags = bytes[13];
    segment.sequence = dword_at(bytes, 4);
    segment.fin = (flags & 0x01U) != 0;
    segment.syn = (flags & 0x02U) != 0;
    segment.reset = (flags & 0x04U) != 0;
    if ((flags & 0x10U) != 0)
        segment.acknowledged = dword_at(bytes, 8);
    return segment;
}

std::optional<Segment> parse_ipv4(Bytes ip) {
    const std::size_t header = std::size_t{ip[0]} % 16 * 4;
    // A sender that leaves segmentation to its network card captures a length of 0.
    const std::size_t total = word_at(ip, 2) != 0 ? word_at(ip, 2) : ip.size();
    const bool fragment = (word_at(ip, 6) & 0x3FFFU) != 0;
    if (header < 20 || total < header || fragment)
        return std::nullopt;
    return parse_transport(ip[9], after(ip, header), total - header, {{map_ipv4(&ip[12])}, {map_ipv4(&ip[16])}});
}

std::optional<Segment> parse_ipv6(Bytes ip) {
    if (ip.size() < 40)
        return std::nullopt;
    Segment segment;
    std::ranges::copy(ip.subspan(8, 16), segment.from.ip.begin());
    std::ranges::copy(ip.subspan(24, 16), segment.to.ip.begin());
    unsigned next = ip[6];
    std::size_t length = word_at(ip, 4) != 0 ? word_at(ip, 4) : ip.size() - 40;
    for (ip = after(ip, 40);
         (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS) && ip.size() >= 8;) {
        const std::size_t extension = (std::size_t{ip[1]} + 1) * 8;
        next = ip[0];
        length -= std::min(length, extension);
        ip = after(ip, extension);
    }
    return parse_transport(next, ip, length, segment);
}

} // namespace

bool carries_ip(LinkType type) {
    using enum LinkType;
    return std::ranges::count(std::array{bsd_loopback, ethernet, old_raw, raw, openbsd_loopback, linux_cooked, ipv4,
                                         ipv6, linux_cooked_2},
                              type) > 0;
}

std::optional<Segment> parse_packet(LinkType type, Bytes packet) {
    const Bytes ip = ip_packet(type, packet);
    if (ip.size() < 20)
        return std::nullopt;
    if (ip[0] / 16 == 4)
        return parse_ipv4(ip);
    return ip[0] / 16 == 6 ? parse_ipv6(ip) : std::nullopt;
}

Bytes exported_payload(Bytes packet) {
    while (packet.size() >= 4) {
        const bool last = word_at(packet, 0) == 0;
        packet = after(packet, 4U + word_at(packet, 2));
        if (last)
            return packet;
    }
    return {};
}

ByteBuffer export_rtu(Bytes frame, bool is_reply) {
    enum ExportTag : std::uint8_t {
        end = 0,
        dissector = 12,
        port_type = 24,
        source_port = 25,
        destination_port = 26
    };
    // For functions 5 and 6 only the ports can tell Wireshark the direction; 502 marks the slave.
    constexpr std::uint8_t tcp_ports = 2;
    ByteBuffer packet;
    const auto add = [&packet](ExportTag tag, const ByteBuffer& value) {
        append(packet, ByteBuffer{0, tag, 0, static_cast<std::uint8_t>(value.size())});
        append(packet, value);
    };
    add(dissector, {'m', 'b', 'r', 't', 'u', 0, 0, 0});
    add(port_type, {0, 0, 0, tcp_ports});
    add(is_reply ? source_port : destination_port, {0, 0, high_byte(502), low_byte(502)});
    add(is_reply ? destination_port : source_port, {0, 0, 0, 1});
    add(end, {});
    append(packet, frame);
    return packet;
}

} // namespace mcm
