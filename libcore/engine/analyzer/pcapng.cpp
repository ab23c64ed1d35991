#include "engine/analyzer/pcapng.hpp"

#include <cmath>

namespace mcm {
namespace {

constexpr std::uint64_t interface_block = 1;
constexpr std::uint64_t old_packet_block = 2;
constexpr std::uint64_t simple_packet_block = 3;
constexpr std::uint64_t enhanced_packet_block = 6;
constexpr std::uint64_t resolution_option = 9;
constexpr std::uint64_t offset_option = 14;

/// A block's kind and length, and its length again at its end.
constexpr std::size_t empty_block = 12;
constexpr std::size_t longest_block = std::size_t{16} << 20U;
constexpr std::size_t most_interfaces = 65536;

} // namespace

bool PcapngReader::fill_to(std::size_t size) {
    while (block_.size() < size) {
        const Bytes bytes = read_(size - block_.size());
        if (bytes.empty())
            return false;
        append(block_, bytes);
    }
    return true;
}

std::uint64_t PcapngReader::number_at(std::size_t at, std::size_t size) const {
    std::uint64_t value = 0;
    for (std::size_t index = 0; index < size; ++index)
        value = value << 8U | block_[at + (is_big_endian_ ? index : size - 1 - index)];
    return value;
}

/// Leaves `block_` empty at the end of the file.
Result<> PcapngReader::read_block() {
    block_.clear();
    if (!fill_to(empty_block))
        return block_.empty() ? Result<>() : fail("truncated in a block's header");
    // Each section has its own byte order and interfaces.
    if (text_of(block_).starts_with(magic)) {
        is_big_endian_ = block_[8] == 0x1A;
        interfaces_.clear();
    }
    const auto length = static_cast<std::size_t>(number_at(4, 4));
    if (length < empty_block || length % 4 != 0 || length > longest_block)
        return fail("a block claims {} bytes", length);
    if (!fill_to(length))
        return fail("truncated in a block of {} bytes", length);
    return number_at(length - 4, 4) == length ? Result<>() : fail("a block's two lengths differ");
}

void PcapngReader::add_interface() {
    Interface& interface = interfaces_.emplace_back(Interface{static_cast<LinkType>(number_at(8, 2))});
    const std::size_t end = block_.size() - 4;
    for (std::size_t at = 16; at + 4 <= end;) {
        const std::uint64_t option = number_at(at, 2);
        const auto size = static_cast<std::size_t>(number_at(at + 2, 2));
        if (at + 4 + size > end)
            break;
        if (option == resolution_option && size == 1)
            interface.ticks_a_second = std::pow(block_[at + 4] >= 0x80 ? 2.0L : 10.0L, block_[at + 4] % 0x80);
        if (option == offset_option && size == 8)
            interface.offset_seconds = static_cast<std::int64_t>(number_at(at + 4, 8));
        at += 4 + (size + 3) / 4 * 4;
    }
}

Result<std::optional<CapturedPacket>> PcapngReader::packet_in_block(std::uint64_t kind) const {
    const bool is_simple = kind == simple_packet_block;
    const std::size_t start = is_simple ? 12 : 28;
    if (block_.size() < start + 4)
        return fail("a packet's block is too short");
    const auto index = static_cast<std::size_t>(is_simple ? 0 : number_at(8, kind == old_packet_block ? 2 : 4));
    const std::size_t room = block_.size() - start - 4;
    const auto size =
        static_cast<std::size_t>(is_simple ? std::min<std::uint64_t>(number_at(8, 4), room) : number_at(20, 4));
    if (index >= interfaces_.size() || size > room)
        return fail("a packet has no interface, or is longer than its block");
    const Interface& interface = interfaces_[index];
    const std::uint64_t ticks = is_simple ? 0 : number_at(12, 4) << 32U | number_at(16, 4);
    const long double seconds = static_cast<long double>(ticks) / interface.ticks_a_second +
                                static_cast<long double>(interface.offset_seconds);
    const WallTime time(std::llround(std::clamp(seconds, 0.0L, 7e9L) * 1e9L) * 1ns);
    return std::optional(CapturedPacket{interface.type, time, Bytes(block_).subspan(start, size)});
}

Result<std::optional<CapturedPacket>> PcapngReader::next() {
    while (true) {
        if (const Result<> read = read_block(); !read)
            return read.error();
        if (block_.empty())
            return std::optional<CapturedPacket>();
        const std::uint64_t kind = number_at(0, 4);
        if (kind == enhanced_packet_block || kind == simple_packet_block || kind == old_packet_block)
            return packet_in_block(kind);
        if (kind == interface_block && interfaces_.size() < most_interfaces)
            add_interface();
    }
}

} // namespace mcm
