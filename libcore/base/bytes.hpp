#pragma once

#include "base/result.hpp"

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace mcm {

using Bytes = std::span<const std::uint8_t>;
using ByteBuffer = std::vector<std::uint8_t>;
using Words = std::span<const std::uint16_t>;
using WordBuffer = std::vector<std::uint16_t>;

constexpr std::uint8_t high_byte(unsigned word) {
    return static_cast<std::uint8_t>(word >> 8U);
}
constexpr std::uint8_t low_byte(unsigned word) {
    return static_cast<std::uint8_t>(word);
}
constexpr std::uint16_t make_word(unsigned high, unsigned low) {
    return static_cast<std::uint16_t>(high << 8U | low);
}
constexpr std::uint16_t swap_bytes(std::uint16_t word) {
    return make_word(low_byte(word), high_byte(word));
}

/// The big-endian word that starts at `at`.
constexpr std::uint16_t word_at(Bytes bytes, std::size_t at) {
    return make_word(bytes[at], bytes[at + 1]);
}

/// Bit 0 of the first word is bit 0.
constexpr bool bit_in(Words words, std::size_t bit) {
    return ((unsigned{words[bit / 16]} >> bit % 16) & 1U) != 0;
}

inline void append(ByteBuffer& to, Bytes bytes) {
    to.insert(to.end(), bytes.begin(), bytes.end());
}

inline Bytes bytes_of(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view text_of(Bytes bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// The value of a hexadecimal digit, or -1.
constexpr int hex_digit(int c) {
    if (c >= '0' && c <= '9')
        return c - '0';
    if (c >= 'A' && c <= 'F')
        return c - 'A' + 10;
    if (c >= 'a' && c <= 'f')
        return c - 'a' + 10;
    return -1;
}

/// "07 03 00 10".
std::string to_hex(Bytes bytes);

/// Takes pairs of digits, run together or set apart by blanks, commas, colons or dashes, with or without 0x.
Result<ByteBuffer> parse_hex(std::string_view text);

/// Bytes that arrive at the back and are consumed from the front, without allocating once it has grown.
class ByteQueue {
public:
    /// Invalidates every view taken before.
    void push(Bytes bytes) { append(back(), bytes); }

    /// For appending in place, and nothing else. Invalidates every view taken before.
    ByteBuffer& back() {
        if (head_ > 0 && head_ >= size()) {
            bytes_.erase(bytes_.begin(), bytes_.begin() + static_cast<std::ptrdiff_t>(head_));
            head_ = 0;
        }
        return bytes_;
    }

    /// The result stays valid until the next push.
    Bytes take(std::size_t count) {
        const Bytes taken = view().first(count);
        head_ += count;
        return taken;
    }

    void clear() { head_ = bytes_.size(); }
    Bytes view() const { return Bytes(bytes_).subspan(head_); }
    std::size_t size() const { return bytes_.size() - head_; }
    bool empty() const { return size() == 0; }

private:
    ByteBuffer bytes_;
    std::size_t head_ = 0;
};

} // namespace mcm
