#include "engine/analyzer/packet.hpp"

#include <algorithm>
#include <bit>
#include <netinet/in.h>

namespace mcm {
namespace {

Bytes after(Bytes bytes, std::size_t count) {
    return bytes.subspan(std::min(count, bytes.size()));
}
std::uint32_t dword_at(Bytes bytes, std::size_t at) {
    return std::uint32_t{word_at(bytes, at)} << 16U | word_at(bytes, at + 2);
}

/// Each tag ends with the next EtherType.
std::size_t tag_size(std::uint16_t ether_type) {
    constexpr std::uint16_t hsr = 0x892F;
    if (ether_type == 0x8100 || ether_type == 0x88A8 || ether_type == 0x9100)
        return 4;
    return ether_type == hsr ? 6 : 0;
}

/// What follows an EtherType at `type_at`, if that is IP, under any number of VLAN and HSR tags.
Bytes behind_ether_type(Bytes packet, std::size_t type_at, std::size_t header) {
    if (packet.size() < header)
        return {};
    std::uint16_t type = word_at(packet, type_at);
    packet = after(packet, header);
    while (const std::size_t tag = tag_size(type)) {
        if (packet.size() < tag)
            return {};
        type = word_at(packet, tag - 2);
        packet = after(packet, tag);
    }
    return type == 0x0800 || type == 0x86DD ? packet : Bytes();
}

/// The IP packet in a GRE tunnel, such as a switch's remote mirror port sends by ERSPAN.
Bytes behind_gre(Bytes gre) {
    if (gre.size() < 4)
        return {};
    const bool has_sequence = (gre[0] & 0x10U) != 0;
    const Bytes inner = after(gre, 4 + 4 * static_cast<std::size_t>(std::popcount(gre[0] & 0xB0U)));
    switch (word_at(gre, 2)) {
    case 0x0800:
    case 0x86DD: return inner;
    case 0x6558: return behind_ether_type(inner, 12, 14);
    // ERSPAN's type I has no header, and no sequence number in GRE. Type II has both.
    case 0x88BE: return behind_ether_type(after(inner, has_sequence ? 8 : 0), 12, 14);
    // Type III's last bit says that a second header follows.
    case 0x22EB:
        return inner.size() < 12 ? Bytes() : behind_ether_type(after(inner, inner[11] % 2 != 0 ? 20 : 12), 12, 14);
    default: return {};
    }
}

/// The packet itself, unless it is a tunnel.
Bytes without_tunnel(Bytes ip) {
    if (ip.size() >= 20 && ip[0] / 16 == 4 && ip[9] == IPPROTO_GRE)
        return behind_gre(after(ip, std::size_t{ip[0]} % 16 * 4));
    return ip.size() >= 40 && ip[0] / 16 == 6 && ip[6] == IPPROTO_GRE ? behind_gre(after(ip, 40)) : ip;
}

enum ExportTag : std::uint8_t {
    end_of_tags = 0,
    dissector = 12,
    ipv4_source = 20,
    ipv4_destination = 21,
    ipv6_source = 22,
    ipv6_destination = 23,
    port_type = 24,
    source_port = 25,
    destination_port = 26
};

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
    if (type == LinkType::exported_pdu)
        return parse_exported(packet).segment;
    const Bytes ip = without_tunnel(ip_packet(type, packet));
    if (ip.size() < 20)
        return std::nullopt;
    if (ip[0] / 16 == 4)
        return parse_ipv4(ip);
    return ip[0] / 16 == 6 ? parse_ipv6(ip) : std::nullopt;
}

ByteBuffer change_link_type(Bytes packet, LinkType from, LinkType to) {
    const Bytes ip = carries_ip(from) && carries_ip(to) ? ip_packet(from, packet) : Bytes();
    if (ip.empty() || (to == LinkType::ipv4 && ip[0] / 16 != 4) || (to == LinkType::ipv6 && ip[0] / 16 != 6))
        return {};
    const bool is_ipv4 = ip[0] / 16 == 4;
    ByteBuffer changed;
    const auto make_header = [&](std::size_t size, std::size_t type_at) {
        changed.resize(size);
        changed[type_at] = is_ipv4 ? 0x08 : 0x86;
        changed[type_at + 1] = is_ipv4 ? 0x00 : 0xDD;
    };
    if (to == LinkType::ethernet)
        make_header(14, 12);
    else if (to == LinkType::linux_cooked)
        make_header(16, 14);
    else if (to == LinkType::linux_cooked_2)
        make_header(20, 0);
    else if (to == LinkType::bsd_loopback || to == LinkType::openbsd_loopback)
        changed = {0, 0, 0, static_cast<std::uint8_t>(is_ipv4 ? 2 : 24)}; // the address family
    append(changed, ip);
    return changed;
}

ExportedPdu parse_exported(Bytes packet) {
    ExportedPdu pdu{.segment = {.is_exported = true}};
    Segment& segment = pdu.segment;
    while (packet.size() >= 4) {
        const std::uint16_t tag = word_at(packet, 0);
        const Bytes value = after(packet, 4).first(std::min<std::size_t>(word_at(packet, 2), packet.size() - 4));
        packet = after(packet, 4 + value.size());
        Peer& peer = tag == ipv4_source || tag == ipv6_source || tag == source_port ? segment.from : segment.to;
        if (tag == end_of_tags) {
            segment.payload = packet;
            break;
        }
        if (tag == dissector)
            pdu.dissector = text_of(value).substr(0, text_of(value).find('\0'));
        else if ((tag == ipv4_source || tag == ipv4_destination) && value.size() == 4)
            peer.ip = map_ipv4(value.data());
        else if ((tag == ipv6_source || tag == ipv6_destination) && value.size() == peer.ip.size())
            std::ranges::copy(value, peer.ip.begin());
        else if ((tag == source_port || tag == destination_port) && value.size() == 4)
            peer.port = word_at(value, 2);
    }
    return pdu;
}

ByteBuffer export_rtu(Bytes frame, bool is_reply) {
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
    add(end_of_tags, {});
    append(packet, frame);
    return packet;
}

} // namespace mcm
