#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <string>

namespace mcm {

enum class WordAddress : std::uint32_t {};

/// Sixteen to a word, bit 0 of a word first.
enum class BitAddress : std::uint32_t {};

/// A run of words or of bits in a database. Commands and requests work on either, so the unit travels with the
/// numbers and cannot be mistaken.
class Region {
public:
    constexpr Region() = default;
    constexpr Region(WordAddress first, std::size_t count)
        : first_(static_cast<std::size_t>(first)), count_(count) {}
    constexpr Region(BitAddress first, std::size_t count)
        : first_(static_cast<std::size_t>(first)), count_(count), bits_(true) {}

    /// For a number whose unit depends on a function code, as a command's `db` does.
    static constexpr Region of(bool bits, std::size_t first, std::size_t count) { return {first, count, bits}; }

    bool operator==(const Region&) const = default;
    constexpr bool bits() const { return bits_; }
    constexpr std::size_t first() const { return first_; }
    constexpr std::size_t count() const { return count_; }
    constexpr std::size_t first_bit() const { return bits_ ? first_ : first_ * 16; }
    constexpr std::size_t end_bit() const { return bits_ ? first_ + count_ : (first_ + count_) * 16; }
    constexpr std::size_t first_word() const { return first_bit() / 16; }
    constexpr std::size_t end_word() const { return (end_bit() + 15) / 16; }

    constexpr Region part(std::size_t offset, std::size_t count) const { return of(bits_, first_ + offset, count); }
    constexpr bool overlaps(const Region& other) const {
        return std::max(first_bit(), other.first_bit()) < std::min(end_bit(), other.end_bit());
    }
    constexpr bool contains(const Region& other) const {
        return first_bit() <= other.first_bit() && other.end_bit() <= end_bit();
    }

private:
    constexpr Region(std::size_t first, std::size_t count, bool bits) : first_(first), count_(count), bits_(bits) {}

    std::size_t first_ = 0;
    std::size_t count_ = 0;
    bool bits_ = false;
};

template <std::integral First, std::integral Count>
constexpr Region word_region(First first, Count count) {
    return {static_cast<WordAddress>(first), static_cast<std::size_t>(count)};
}

/// "words 10-13", "bit 160".
std::string describe(const Region& region);

} // namespace mcm
