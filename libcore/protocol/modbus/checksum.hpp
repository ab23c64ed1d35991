#pragma once

#include "base/bytes.hpp"

#include <array>

namespace mcm {

inline constexpr std::uint16_t crc_start = 0xFFFF;

inline constexpr auto crc_table = [] {
    std::array<std::uint16_t, 256> table{};
    for (unsigned byte = 0; byte < table.size(); ++byte) {
        unsigned crc = byte;
        for (int bit = 0; bit < 8; ++bit)
            crc = (crc >> 1U) ^ ((crc & 1U) != 0 ? 0xA001U : 0U);
        table[byte] = static_cast<std::uint16_t>(crc);
    }
    return table;
}();

constexpr std::uint16_t crc_step(std::uint16_t crc, std::uint8_t byte) {
    return static_cast<std::uint16_t>(high_byte(crc) ^ crc_table[low_byte(crc) ^ byte]);
}

/// RTU's CRC, sent low byte first. Over a frame with its own CRC it is zero, and stays zero over any 00 after it.
constexpr std::uint16_t crc16(Bytes bytes) {
    std::uint16_t crc = crc_start;
    for (const std::uint8_t byte : bytes)
        crc = crc_step(crc, byte);
    return crc;
}

/// ASCII's check byte. Over a frame with its own LRC it is zero.
constexpr std::uint8_t lrc(Bytes bytes) {
    unsigned sum = 0;
    for (const std::uint8_t byte : bytes)
        sum += byte;
    return low_byte(0U - sum);
}

} // namespace mcm
