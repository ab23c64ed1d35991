#include "protocol/modbus/ascii_framer.hpp"

#include "protocol/modbus/checksum.hpp"

namespace mcm {

std::optional<Piece> AsciiFramer::next(Instant now) {
    constexpr std::size_t longest = frame_size(Framing::ascii, Pdu::max_size);
    const std::string_view text = text_of(pending());
    if (text.empty())
        return std::nullopt;
    const std::string_view marks = accepts(Quirk::ascii_start) ? "\n:>" : "\n:";
    if (const std::size_t start = text.find_first_of(marks.substr(1)); start != 0)
        return take(Piece::Kind::noise, std::min(start, text.size()));

    const std::size_t end = text.substr(0, longest).find_first_of(marks, 1);
    if (end != std::string_view::npos)
        return text[end] != '\n' ? take(Piece::Kind::noise, end) : decode(end + 1);
    if (text.size() >= longest || quiet_for(lifetime_, now))
        return take(Piece::Kind::noise, std::min(text.size(), longest));
    return std::nullopt;
}

Piece AsciiFramer::decode(std::size_t length) {
    Piece piece = take(Piece::Kind::corrupt, length);
    Bytes digits = piece.raw.subspan(1, length - 2);
    if (!digits.empty() && digits.back() == '\r')
        digits = digits.first(digits.size() - 1);
    if (digits.size() < 6 || digits.size() % 2 != 0)
        return piece;

    decoded_.clear();
    for (std::size_t at = 0; at < digits.size(); at += 2) {
        const int high = hex_digit(digits[at]);
        const int low = hex_digit(digits[at + 1]);
        if (high < 0 || low < 0)
            return piece;
        decoded_.add_byte(static_cast<std::uint8_t>(high * 16 + low));
    }
    const Bytes body = decoded_.bytes();
    piece.frame = {static_cast<Unit>(body[0]), body.subspan(1, body.size() - 2)};
    if (lrc(body) == 0)
        piece.kind = Piece::Kind::frame;
    return piece;
}

} // namespace mcm
