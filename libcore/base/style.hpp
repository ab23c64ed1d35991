#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>

namespace mcm {

/// The values are the terminal's own codes.
enum class Style : std::uint8_t { plain = 0, bold = 1, dim = 2, red = 31, green = 32, yellow = 33, cyan = 36 };

inline std::string styled(std::string_view text, Style style, bool color) {
    if (!color || style == Style::plain)
        return std::string(text);
    return fmt::format("\x1B[{}m{}\x1B[0m", static_cast<int>(style), text);
}

struct ScreenSize {
    std::size_t columns = 80;
    std::size_t rows = 24;
};

} // namespace mcm
