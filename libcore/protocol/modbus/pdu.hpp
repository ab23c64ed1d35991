#pragma once

#include "base/bytes.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <utility>

namespace mcm {

/// A function code and its data, built in place without allocating.
class Pdu {
public:
    /// The specification's limit.
    static constexpr std::size_t max_size = 253;

    Pdu() = default;
    explicit Pdu(Bytes bytes) { add(bytes); }

    Pdu& add_byte(std::size_t byte) {
        bytes_.at(size_++) = static_cast<std::uint8_t>(byte);
        return *this;
    }

    Pdu& add_word(std::size_t word) { return add_byte(word >> 8U).add_byte(word); }

    Pdu& add(Bytes bytes) {
        for (const std::uint8_t byte : bytes)
            add_byte(byte);
        return *this;
    }

    /// Adds a byte count and the words, high byte first.
    Pdu& add_registers(Words words) {
        add_byte(words.size() * 2);
        std::uint8_t* out = std::span(bytes_).subspan(size_, words.size() * 2).data();
        for (const std::uint16_t word : words) {
            const std::uint16_t on_wire = std::endian::native == std::endian::big ? word : swap_bytes(word);
            std::memcpy(std::exchange(out, out + 2), &on_wire, 2);
        }
        size_ += words.size() * 2;
        return *this;
    }

    /// Adds a byte count and one bit for each value, the first in the lowest bit.
    Pdu& add_bits(Words bits) {
        add_byte((bits.size() + 7) / 8);
        for (std::size_t first = 0; first < bits.size(); first += 8) {
            unsigned byte = 0;
            for (std::size_t bit = 0; bit < 8 && first + bit < bits.size(); ++bit)
                byte |= (bits[first + bit] != 0 ? 1U : 0U) << bit;
            add_byte(byte);
        }
        return *this;
    }

    void clear() { size_ = 0; }
    std::size_t size() const { return size_; }
    Bytes bytes() const { return Bytes(bytes_).first(size_); }
    bool operator==(const Pdu& other) const { return std::ranges::equal(bytes(), other.bytes()); }

private:
    /// With room for the few bytes by which some vendors exceed the limit.
    std::array<std::uint8_t, 260> bytes_{};
    std::size_t size_ = 0;
};

} // namespace mcm
