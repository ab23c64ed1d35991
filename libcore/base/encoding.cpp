#include "base/encoding.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <array>
#include <iconv.h>

namespace mcm {
namespace {

using namespace std::string_view_literals;

/// Converts as much of `bytes` as is valid in `encoding`, and leaves the rest in it.
std::string convert(std::string_view& bytes, const char* encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (reinterpret_cast<std::intptr_t>(converter) == -1)
        return {};
    std::string text;
    std::array<char, 4096> chunk{};
    for (bool more = true; more;) {
        char* in = const_cast<char*>(bytes.data()); // iconv does not write through it
        std::size_t in_left = bytes.size();
        char* out = chunk.data();
        std::size_t out_left = chunk.size();
        more = iconv(converter, &in, &in_left, &out, &out_left) == static_cast<std::size_t>(-1) && errno == E2BIG;
        text.append(chunk.data(), out);
        bytes.remove_prefix(bytes.size() - in_left);
    }
    iconv_close(converter);
    return text;
}

const char* wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE\0\0"sv))
        return "UTF-32LE";
    if (bytes.starts_with("\0\0\xFE\xFF"sv))
        return "UTF-32BE";
    if (bytes.starts_with("\xFF\xFE"))
        return "UTF-16LE";
    if (bytes.starts_with("\xFE\xFF"))
        return "UTF-16BE";
    // Without a mark, mostly-ASCII UTF-16 shows as a zero in every other byte.
    const std::string_view sample = bytes.substr(0, 512);
    std::array<std::size_t, 2> zeros{};
    for (std::size_t at = 0; at < sample.size(); ++at)
        zeros[at % 2] += sample[at] == '\0' ? 1U : 0U;
    if (zeros[1] * 3 > sample.size() && zeros[0] * 20 < sample.size())
        return "UTF-16LE";
    if (zeros[0] * 3 > sample.size() && zeros[1] * 20 < sample.size())
        return "UTF-16BE";
    return nullptr;
}

/// Keeps what is valid UTF-8, since one byte pasted from elsewhere must not garble the rest.
std::string mend_utf8(std::string_view bytes) {
    std::array<std::string, 128> upper_half;
    std::string text;
    while (!bytes.empty()) {
        const std::size_t length = utf8_length(bytes);
        if (length > 0) {
            text += bytes.substr(0, length);
        } else {
            std::string& character = upper_half[static_cast<unsigned char>(bytes.front()) - upper_half.size()];
            if (character.empty())
                character = from_windows_1252(bytes.substr(0, 1));
            text += character;
        }
        bytes.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return text;
}

/// CRLF, the CR CR LF of a file converted twice, and bare CR all become LF.
void unify_line_ends(std::string& text) {
    std::size_t out = 0;
    for (std::size_t in = 0; in < text.size(); ++in) {
        const std::string_view rest = std::string_view(text).substr(in);
        if (rest.starts_with("\r\n") || rest.starts_with("\r\r\n"))
            continue;
        text[out++] = text[in] == '\r' ? '\n' : text[in];
    }
    text.resize(out);
}

} // namespace

std::string device_text(std::string_view bytes) {
    return is_utf8(bytes) ? std::string(bytes) : from_windows_1252(bytes);
}

std::string from_windows_1252(std::string_view bytes) {
    std::string text = convert(bytes, "WINDOWS-1252");
    while (!bytes.empty()) {
        std::string_view undefined = bytes.substr(0, 1);
        bytes.remove_prefix(1);
        text += convert(undefined, "ISO-8859-1");
        text += convert(bytes, "WINDOWS-1252");
    }
    return text;
}

Result<DecodedText> decode_text(std::string bytes) {
    DecodedText decoded{std::move(bytes)};
    std::string& text = decoded.text;
    if (const char* encoding = wide_encoding(text)) {
        std::string_view rest = text;
        std::string converted = convert(rest, encoding);
        if (!rest.empty() && rest != "\x1A")
            return fail("the file starts as {} but is not at byte {}; save it as UTF-8", encoding,
                        text.size() - rest.size());
        text = std::move(converted);
    }
    constexpr std::string_view mark = "\xEF\xBB\xBF";
    std::size_t marks = 0;
    while (std::string_view(text).substr(marks).starts_with(mark))
        marks += mark.size();
    text.erase(0, marks);
    const std::size_t last = text.find_last_not_of("\x1A\0\r\n"sv);
    text.resize(std::min(text.find_first_of("\x1A\0"sv, last == std::string::npos ? 0 : last), text.size()));
    if (const std::size_t zero = text.find('\0'); zero != std::string::npos)
        return fail("this is not a text file: byte {} is zero", zero);
    if (!is_utf8(text)) {
        text = mend_utf8(text);
        decoded.guessed = true;
    }
    unify_line_ends(text);
    return decoded;
}

Result<DecodedText> decode_text(std::string_view bytes, const std::string& encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding.c_str());
    if (reinterpret_cast<std::intptr_t>(converter) == -1)
        return fail("the encoding {} is unknown; iconv --list names them", quote(encoding));
    iconv_close(converter);
    std::string_view rest = bytes;
    std::string text = convert(rest, encoding.c_str());
    if (!rest.empty())
        return fail("the file is not {} at byte {}; try another encoding", encoding, bytes.size() - rest.size());
    return decode_text(std::move(text));
}

} // namespace mcm
