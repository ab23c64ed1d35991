#pragma once

#include "protocol/framing.hpp"

namespace mcm {

/// Modbus/TCP: transaction id, protocol 0, length, unit, PDU. With no checksum there is no way back into step
/// after a bad header, so that, and a frame that stalls, break the stream.
class MbapFramer final : public Framer {
public:
    static constexpr std::size_t header_size = 7;

    explicit MbapFramer(const FramerOptions& options) : lifetime_(options.lifetime), max_pdu_(options.max_pdu) {}

    std::optional<Piece> next(Instant now) override {
        const Bytes bytes = pending();
        if (bytes.empty())
            return std::nullopt;
        if (!could_start(bytes, max_pdu_))
            return take(Piece::Kind::broken, bytes.size());
        if (bytes.size() >= header_size && bytes.size() >= frame_length(bytes)) {
            Piece piece = take(Piece::Kind::frame, frame_length(bytes));
            piece.frame = {static_cast<Unit>(bytes[6]), piece.raw.subspan(header_size), word_at(bytes, 0)};
            return piece;
        }
        if (quiet_for(lifetime_, now))
            return take(Piece::Kind::broken, bytes.size());
        return std::nullopt;
    }

    /// Whether as much of a header as is there is valid.
    static bool could_start(Bytes bytes, std::size_t max_pdu) {
        if (bytes.size() >= 4 && word_at(bytes, 2) != 0)
            return false;
        return bytes.size() < 6 || (word_at(bytes, 4) >= 2 && word_at(bytes, 4) <= max_pdu + 1);
    }

    static std::size_t frame_length(Bytes header) { return std::size_t{6} + word_at(header, 4); }

private:
    Duration lifetime_;
    std::size_t max_pdu_;
};

} // namespace mcm
