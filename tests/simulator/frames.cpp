#include "frames.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

namespace mcm::sim {
namespace {

unsigned crc_of(std::span<const std::uint8_t> bytes) {
    unsigned crc = 0xFFFF;
    for (const std::uint8_t byte : bytes) {
        crc ^= byte;
        for (int bit = 0; bit < 8; ++bit)
            crc = crc >> 1U ^ ((crc & 1U) != 0 ? 0xA001U : 0U);
    }
    return crc;
}

std::uint8_t sum_of(const Octets& bytes) {
    return static_cast<std::uint8_t>(std::accumulate(bytes.begin(), bytes.end(), 0));
}

std::vector<Packet> unwrap_ascii(const std::string& line) {
    Octets bytes;
    for (std::size_t at = 1; at + 4 <= line.size(); at += 2)
        bytes.push_back(static_cast<std::uint8_t>(std::stoi(line.substr(at, 2), nullptr, 16)));
    if (!line.starts_with(':') || !line.ends_with("\r\n") || bytes.size() < 3 || sum_of(bytes) != 0)
        return {};
    return {{bytes.front(), {bytes.begin() + 1, bytes.end() - 1}}};
}

} // namespace

Registers Packet::words(std::size_t offset) const {
    Registers all;
    for (; offset + 1 < pdu.size(); offset += 2)
        all.push_back(static_cast<std::uint16_t>(word(offset)));
    return all;
}

std::string Packet::text() const {
    return fmt::format("unit {}: {:02X}", unit, fmt::join(pdu, " "));
}

void add_words(Octets& bytes, std::initializer_list<int> words) {
    for (const int word : words) {
        bytes.push_back(static_cast<std::uint8_t>(word >> 8));
        bytes.push_back(static_cast<std::uint8_t>(word));
    }
}

Octets read_pdu(Area area, int address, int count) {
    Octets pdu{static_cast<std::uint8_t>(area)};
    add_words(pdu, {address, count});
    return pdu;
}

Octets write_pdu(int address, const Registers& words) {
    Octets pdu{static_cast<std::uint8_t>(words.size() == 1 ? 6 : 16)};
    add_words(pdu, {address});
    if (words.size() > 1) {
        add_words(pdu, {static_cast<int>(words.size())});
        pdu.push_back(static_cast<std::uint8_t>(2 * words.size()));
    }
    for (const std::uint16_t word : words)
        add_words(pdu, {word});
    return pdu;
}

Octets mask_pdu(int address, std::uint16_t mask, std::uint16_t word) {
    Octets pdu{22};
    add_words(pdu, {address, ~mask, word});
    return pdu;
}

Octets wrap(Wrapping wrapping, const Packet& packet) {
    Octets bytes;
    if (wrapping == Wrapping::mbap)
        add_words(bytes, {packet.transaction, 0, static_cast<int>(packet.pdu.size()) + 1});
    bytes.push_back(static_cast<std::uint8_t>(packet.unit));
    std::ranges::copy(packet.pdu, std::back_inserter(bytes));
    if (wrapping == Wrapping::rtu) {
        const unsigned crc = crc_of(bytes);
        bytes.push_back(static_cast<std::uint8_t>(crc));
        bytes.push_back(static_cast<std::uint8_t>(crc >> 8U));
    }
    if (wrapping != Wrapping::ascii)
        return bytes;
    bytes.push_back(static_cast<std::uint8_t>(-sum_of(bytes)));
    const std::string line = fmt::format(":{:02X}\r\n", fmt::join(bytes, ""));
    return {line.begin(), line.end()};
}

std::vector<Packet> unwrap(Wrapping wrapping, std::span<const std::uint8_t> bytes) {
    if (wrapping == Wrapping::ascii)
        return unwrap_ascii({bytes.begin(), bytes.end()});
    if (wrapping == Wrapping::rtu && bytes.size() >= 4 && crc_of(bytes) == 0)
        return {{bytes.front(), {bytes.begin() + 1, bytes.end() - 2}}};
    std::vector<Packet> packets;
    while (wrapping == Wrapping::mbap && !bytes.empty()) {
        const std::size_t size = bytes.size() < 8 ? 0 : 6 + std::size_t{bytes[4]} * 256 + bytes[5];
        if (size < 8 || size > bytes.size())
            return {};
        const auto pdu = bytes.subspan(7, size - 7);
        packets.push_back({bytes[6], {pdu.begin(), pdu.end()}, bytes[0] << 8 | bytes[1]});
        bytes = bytes.subspan(size);
    }
    return packets;
}

} // namespace mcm::sim
