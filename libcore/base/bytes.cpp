#include "base/bytes.hpp"

#include "base/text.hpp"

namespace mcm {

std::string to_hex(Bytes bytes) {
    constexpr std::string_view digits = "0123456789ABCDEF";
    std::string text;
    text.reserve(bytes.size() * 3);
    for (const unsigned byte : bytes) {
        if (!text.empty())
            text += ' ';
        text += digits[byte >> 4U];
        text += digits[byte & 15U];
    }
    return text;
}

Result<ByteBuffer> parse_hex(std::string_view text) {
    ByteBuffer bytes;
    for (std::string_view group : words_of(text, " \t\r\n,:-")) {
        if (group.starts_with("0x") || group.starts_with("0X"))
            group.remove_prefix(2);
        if (group.empty() || group.size() % 2 != 0)
            return fail("{} is not whole bytes; write two hex digits for each, as in \"03 00 10\"", quote(group));
        for (std::size_t at = 0; at < group.size(); at += 2) {
            const int high = hex_digit(group[at]);
            const int low = hex_digit(group[at + 1]);
            if (high < 0 || low < 0)
                return fail("{} is not hexadecimal", quote(group));
            bytes.push_back(static_cast<std::uint8_t>(high * 16 + low));
        }
    }
    return bytes;
}

} // namespace mcm
