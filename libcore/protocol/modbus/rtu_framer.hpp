#pragma once

#include "protocol/modbus/framing.hpp"

namespace mcm {

/// Modbus RTU, framed by length and CRC. USB adapters and serial servers stretch and squeeze the gaps between
/// bytes, so silence never cuts a frame; it only says when to stop waiting for one.
///
/// While the stream is in step, the frame at its head is taken as soon as it is whole. Only when the head is no
/// frame, and the line has gone quiet, is a later start looked for. That order keeps the data of another unit's
/// frame from ever being taken for a request.
class RtuFramer final : public Framer {
public:
    explicit RtuFramer(const FramerOptions& options) : Framer(options.quirks), options_(options) {}

    std::optional<Piece> next(Instant now) override;
    void expect_enron(std::optional<std::uint16_t> start) override { enron_start_ = start; }

private:
    /// What the bytes at some position look like.
    struct Probe {
        /// The length of a frame with a good CRC, or 0.
        std::size_t length = 0;
        Direction direction = Direction::request;
        /// The header is plausible, and the rest has not come.
        bool unfinished = false;
        /// The length that a plausible header claims, whatever became of it.
        std::size_t claimed = 0;
        /// The function does not tell its length.
        bool open = false;
    };

    bool is_intact(Bytes frame) const;
    Probe probe(Bytes bytes, bool settled) const;
    Probe probe_as(Bytes bytes, Direction direction) const;
    bool is_awaited_reply(Bytes bytes) const;
    bool ends_cleanly(Bytes rest) const;
    bool may_be_vendors(const Probe& found, Bytes bytes) const;
    std::size_t open_length(Bytes bytes) const;
    std::optional<Piece> recover(const Probe& head, Instant now);
    std::size_t noise_length(bool settled, bool& blocked) const;
    Piece take_frame(std::size_t length, Direction direction);

    FramerOptions options_;
    std::optional<std::uint16_t> enron_start_;
    /// The last frame, if it was a request: the next is probably its reply.
    ByteBuffer request_;
};

} // namespace mcm
