#include "protocol/modbus_plus/packet.hpp"

#include "protocol/modbus/pdu.hpp"

namespace mcm::plus {
namespace {

constexpr std::uint8_t format_version = 1;
constexpr std::size_t header_size = 15;

void add_word(ByteBuffer& bytes, std::size_t word) {
    bytes.push_back(static_cast<std::uint8_t>(word >> 8U));
    bytes.push_back(static_cast<std::uint8_t>(word));
}

} // namespace

ByteBuffer encode(const Packet& packet) {
    ByteBuffer bytes{format_version, static_cast<std::uint8_t>(packet.kind), static_cast<std::uint8_t>(packet.from),
                     static_cast<std::uint8_t>(packet.to), static_cast<std::uint8_t>(packet.path)};
    add_word(bytes, packet.id >> 16U);
    add_word(bytes, packet.id);
    add_word(bytes, packet.origin.size());
    append(bytes, packet.bridges);
    append(bytes, bytes_of(packet.origin));
    append(bytes, packet.data);
    return bytes;
}

std::optional<Packet> decode(Bytes bytes) {
    if (bytes.size() < header_size || bytes[0] != format_version || bytes.size() < header_size + word_at(bytes, 9))
        return std::nullopt;
    const auto kind = static_cast<Packet::Kind>(bytes[1]);
    const Bytes origin = bytes.subspan(header_size, word_at(bytes, 9));
    const Bytes data = bytes.subspan(header_size + origin.size());
    const bool carries_pdu = kind >= Packet::Kind::request;
    const int highest = kind == Packet::Kind::hello ? last_watcher : last_node;
    if (kind > Packet::Kind::reply || bytes[2] == 0 || bytes[2] > highest ||
        (carries_pdu && (data.empty() || data.size() > Pdu::max_size)))
        return std::nullopt;
    return Packet{kind,
                  bytes[2],
                  bytes[3],
                  bytes[4],
                  std::uint32_t{word_at(bytes, 5)} << 16U | word_at(bytes, 7),
                  std::string(text_of(origin)),
                  {data.begin(), data.end()},
                  {bytes[11], bytes[12], bytes[13], bytes[14]}};
}

ByteBuffer encode(std::span<const Member> members) {
    ByteBuffer bytes;
    for (const Member& member : members) {
        append(bytes, ByteBuffer{static_cast<std::uint8_t>(member.node), member.turn,
                                 static_cast<std::uint8_t>(member.global.size())});
        for (const std::uint16_t word : member.global)
            add_word(bytes, word);
    }
    return bytes;
}

std::vector<Member> decode_members(Bytes bytes) {
    std::vector<Member> members;
    while (bytes.size() >= 3 && bytes[0] >= 1 && bytes[0] <= last_node && bytes[2] <= most_global_words) {
        const std::size_t end = 3 + std::size_t{bytes[2]} * 2;
        if (bytes.size() < end)
            break;
        Member& member = members.emplace_back(Member{bytes[0], bytes[1]});
        for (std::size_t at = 3; at < end; at += 2)
            member.global.push_back(word_at(bytes, at));
        bytes = bytes.subspan(end);
    }
    return members;
}

} // namespace mcm::plus
