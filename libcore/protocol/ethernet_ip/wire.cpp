#include "protocol/ethernet_ip/wire.hpp"

namespace mcm::enip {

Bytes Reader::take(std::size_t count) {
    if (count > rest_.size()) {
        ok_ = false;
        rest_ = {};
        return {};
    }
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
}

std::uint32_t Reader::number(std::size_t size) {
    std::uint32_t value = 0;
    unsigned shift = 0;
    for (const std::uint8_t byte : take(size)) {
        value |= std::uint32_t{byte} << shift;
        shift += 8;
    }
    return value;
}

bool Reader::accept(std::uint8_t value) {
    if (rest_.empty() || rest_.front() != value)
        return false;
    take(1);
    return true;
}

std::optional<std::uint16_t> Reader::segment(std::uint8_t type) {
    if (accept(type))
        return u8();
    if (!accept(static_cast<std::uint8_t>(type + 1)))
        return std::nullopt;
    take(1); // padding
    return u16();
}

Writer& Writer::bytes(Bytes more) {
    append(bytes_, more);
    return *this;
}

Writer& Writer::number(std::size_t value, std::size_t size) {
    for (std::size_t index = 0; index < size; ++index)
        bytes_.push_back(static_cast<std::uint8_t>(value >> (8 * index)));
    return *this;
}

std::vector<Item> parse_items(Bytes bytes) {
    Reader reader(bytes);
    std::vector<Item> items;
    for (std::size_t left = reader.u16(); left > 0 && reader.ok(); --left) {
        const std::uint16_t type = reader.u16();
        items.push_back({type, reader.take(reader.u16())});
    }
    if (!reader.done())
        items.clear();
    return items;
}

ByteBuffer socket_address(const IpAddress& address, std::uint16_t port) {
    constexpr std::uint16_t internet = 2;
    return Writer()
        .u16(swap_bytes(internet))
        .u16(swap_bytes(port))
        .bytes(Bytes(address).last(4))
        .u32(0)
        .u32(0)
        .finish();
}

ByteBuffer CipReply::encode(std::uint8_t service) const {
    Writer writer;
    writer.u8(service | 0x80U).u8(0).u8(static_cast<std::size_t>(status)).u8(extended.size());
    for (const std::uint16_t word : extended)
        writer.u16(word);
    return writer.bytes(data).finish();
}

} // namespace mcm::enip
