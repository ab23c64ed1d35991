#pragma once

#include "base/result.hpp"

#include <string>

namespace mcm {

struct DecodedText {
    std::string text;
    /// The bytes were neither marked nor valid UTF-8, and were read as Windows-1252.
    bool guessed = false;
};

/// A text file as people save it, turned into UTF-8 with LF line ends. Takes byte-order marks, UTF-16 with or
/// without one, UTF-32, Windows-1252, CRLF, bare CR and a trailing Ctrl-Z. Every file format is read through this.
Result<DecodedText> decode_text(std::string bytes);

/// The same for a file whose encoding is known, by any of iconv's names.
Result<DecodedText> decode_text(std::string_view bytes, const std::string& encoding);

/// Windows-1252 as UTF-8. The five bytes that it leaves undefined are taken as Latin-1.
std::string from_windows_1252(std::string_view bytes);

/// A device's text: as it is if that is UTF-8, and else read as Windows-1252.
std::string device_text(std::string_view bytes);

} // namespace mcm
