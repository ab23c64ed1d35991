#pragma once

#include "protocol/modbus/framing.hpp"

namespace mcm {

/// Modbus/TCP: transaction id, protocol 0, length, unit, PDU. With no checksum there is no way back into step
/// after a bad header, so that, and a frame that stalls, break the stream.
class MbapFramer : public Framer {
public:
    static constexpr std::size_t header_size = 7;

    explicit MbapFramer(const FramerOptions& options)
        : Framer(options.quirks), lifetime_(options.lifetime), max_pdu_(options.max_pdu),
          replies_only_(options.replies_only) {}

    std::optional<Piece> next(Instant now) override {
        const Bytes bytes = pending();
        if (bytes.empty())
            return std::nullopt;
        if (!starts_frame(bytes))
            return take(Piece::Kind::broken, bytes.size());
        if (const std::size_t length = length_of(bytes); length > 0 && bytes.size() >= length)
            return take_frame(length);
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

protected:
    bool starts_frame(Bytes bytes) const {
        return could_start(by_pdu() ? bytes.first(std::min<std::size_t>(bytes.size(), 4)) : bytes, max_pdu_);
    }

private:
    /// Built in place, since copying a structure just after filling it stalls the processor.
    std::optional<Piece> take_frame(std::size_t length) {
        std::optional<Piece> piece(std::in_place);
        const Bytes raw = take(Piece::Kind::frame, length).raw;
        piece->kind = Piece::Kind::frame;
        piece->raw = raw;
        piece->frame.unit = static_cast<Unit>(raw[6]);
        piece->frame.pdu = raw.subspan(header_size);
        piece->frame.transaction = word_at(raw, 0);
        return piece;
    }

    bool by_pdu() const { return replies_only_ && accepts(Quirk::mbap_length); }

    /// 0 until enough has come to tell.
    std::size_t length_of(Bytes bytes) const {
        if (bytes.size() <= header_size)
            return 0;
        if (!by_pdu())
            return frame_length(bytes);
        const PduLength pdu =
            pdu_length(bytes.subspan(header_size), Direction::reply, accepts(Quirk::two_byte_count));
        if (pdu.kind == PduLength::Kind::need_more)
            return 0;
        return pdu.kind == PduLength::Kind::known
                   ? header_size + pdu.bytes
                   : std::clamp(frame_length(bytes), header_size + 1, header_size + max_pdu_);
    }

    Duration lifetime_;
    std::size_t max_pdu_;
    bool replies_only_;
};

} // namespace mcm
