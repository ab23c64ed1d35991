#pragma once

#include "base/bytes.hpp"

#include <array>
#include <utility>

namespace mcm {

/// In the order of the modules' codes. Bytes 1234 become 1234, 3412, 4321 and 2143.
enum class Swap : std::uint8_t { none, words, words_bytes, bytes };

inline constexpr std::array<std::string_view, 4> swap_names{"none", "words", "words-bytes", "bytes"};

constexpr bool swaps_words(Swap swap) {
    return swap == Swap::words || swap == Swap::words_bytes;
}

/// Every swap is its own inverse. The last word of an odd count has no partner, and keeps its place.
constexpr void apply_swap(Swap swap, std::span<std::uint16_t> words) {
    if (swaps_words(swap))
        for (std::size_t at = 0; at + 1 < words.size(); at += 2)
            std::swap(words[at], words[at + 1]);
    if (swap == Swap::words_bytes || swap == Swap::bytes)
        for (std::uint16_t& word : words)
            word = swap_bytes(word);
}

} // namespace mcm
