#pragma once

#include "base/bytes.hpp"
#include "protocol/modbus/network.hpp"

#include <optional>

// The pieces that all EtherNet/IP messages are made of. Numbers are little-endian, except in a socket address.

namespace mcm::enip {

inline constexpr std::uint16_t session_port = 44818;
inline constexpr std::uint16_t io_port = 2222;

/// Reads fields from the front of a message. Past the end it gives zeros, and is no longer ok.
class Reader {
public:
    explicit Reader(Bytes bytes) : rest_(bytes) {}

    Bytes take(std::size_t count);
    std::uint8_t u8() { return static_cast<std::uint8_t>(number(1)); }
    std::uint16_t u16() { return static_cast<std::uint16_t>(number(2)); }
    std::uint32_t u32() { return number(4); }
    /// Takes a path's logical segment of this type, in its 8-bit or its 16-bit form, if that comes next.
    std::optional<std::uint16_t> segment(std::uint8_t type);
    /// Takes the next byte if it has this value.
    bool accept(std::uint8_t value);

    Bytes rest() const { return rest_; }
    bool ok() const { return ok_; }
    /// Everything was read, and no more.
    bool done() const { return ok_ && rest_.empty(); }

private:
    std::uint32_t number(std::size_t size);

    Bytes rest_;
    bool ok_ = true;
};

class Writer {
public:
    Writer& u8(std::size_t value) { return number(value, 1); }
    Writer& u16(std::size_t value) { return number(value, 2); }
    Writer& u32(std::size_t value) { return number(value, 4); }
    Writer& bytes(Bytes more);
    Writer& item(std::uint16_t type, Bytes data) { return u16(type).u16(data.size()).bytes(data); }

    ByteBuffer finish() { return std::move(bytes_); }

private:
    Writer& number(std::size_t value, std::size_t size);

    ByteBuffer bytes_;
};

enum SegmentType : std::uint8_t {
    class_segment = 0x20,
    instance_segment = 0x24,
    point_segment = 0x2C,
    attribute_segment = 0x30,
    key_segment = 0x34,
    data_segment = 0x80,
};

enum ItemType : std::uint16_t {
    null_item = 0,
    identity_item = 0x0C,
    connected_data_item = 0xB1,
    unconnected_data_item = 0xB2,
    service_item = 0x100,
    output_address_item = 0x8000,
    input_address_item = 0x8001,
    sequenced_address_item = 0x8002,
};

struct Item {
    std::uint16_t type;
    Bytes data;
};

/// Empty unless the bytes are exactly one list of items.
std::vector<Item> parse_items(Bytes bytes);

ByteBuffer socket_address(const IpAddress& address, std::uint16_t port);

/// CIP's general status.
enum class CipStatus : std::uint8_t {
    ok = 0,
    connection_failure = 1,
    bad_path = 4,
    unknown_path = 5,
    unknown_service = 8,
    too_little_data = 0x13,
    unknown_attribute = 0x14,
    too_much_data = 0x15,
};

struct CipReply {
    CipStatus status = CipStatus::ok;
    ByteBuffer data{};
    WordBuffer extended{};

    ByteBuffer encode(std::uint8_t service) const;
};

} // namespace mcm::enip
