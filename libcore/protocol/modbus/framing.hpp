#pragma once

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "protocol/modbus/function.hpp"
#include "protocol/modbus/pdu.hpp"
#include "protocol/modbus/quirk.hpp"

#include <memory>
#include <optional>

namespace mcm {

struct Frame {
    Unit unit{};
    Bytes pdu;
    /// MBAP only.
    std::uint16_t transaction = 0;
};

/// Appends the frame as it goes on the wire. Of the quirks, only swapped-crc applies to both directions.
void encode_frame(Framing framing, const Frame& frame, ByteBuffer& out, QuirkSet quirks = {});

/// The bytes on the wire for a PDU of this size.
constexpr std::size_t frame_size(Framing framing, std::size_t pdu_size) {
    if (framing == Framing::ascii)
        return pdu_size * 2 + 7;
    return pdu_size + (framing == Framing::rtu ? 3 : 7);
}

/// What a line without bias delivers when a driver switches on or off.
constexpr bool is_idle(std::uint8_t byte) {
    return byte == 0x00 || byte == 0xFF;
}

/// A stretch of a byte stream. Its views last until the framer is next called.
struct Piece {
    enum class Kind : std::uint8_t {
        frame,
        noise,   ///< Bytes that are no frame.
        corrupt, ///< Shaped like a frame, but its check fails.
        broken,  ///< The stream cannot be followed past here, and its connection must close.
    };
    Kind kind = Kind::noise;
    Bytes raw;
    Frame frame{};
};

/// What a framer listens for, and how patient it is.
struct FramerOptions {
    /// A master hears only replies. Everyone else hears both directions.
    bool replies_only = false;
    /// The units of a slave, whose frames can only be requests.
    UnitSet served{};

    /// A sniffer acts on nothing, and is told nothing. So it takes a frame with a good CRC wherever that stands,
    /// whatever its length, and from unit 0 too.
    bool overhearing = false;
    /// The silence that separates frames on the wire: 3.5 characters.
    Duration silence = 2ms;
    /// How long the next piece of a frame is waited for before anything after its start is considered.
    Duration settle = 50ms;
    /// How long an unfinished frame is kept.
    Duration lifetime = 3s;
    std::size_t max_pdu = Pdu::max_size;
    QuirkSet quirks{};
};

/// Cuts a byte stream into frames. Push bytes, then call next until it has nothing; call it again at wake.
class Framer {
public:
    explicit Framer(QuirkSet quirks) : quirks_(quirks) {}
    virtual ~Framer() = default;

    void push(Bytes bytes, Instant now) {
        queue_.push(bytes);
        last_byte_ = now;
    }

    /// With `now` at `never`, gives up waiting and hands over everything.
    virtual std::optional<Piece> next(Instant now) = 0;

    /// When next may have something although no byte has come.
    Instant wake() const { return queue_.empty() ? never : last_byte_ + patience_; }

    /// From this address upward, function 6 carries four bytes. Only RTU needs to be told.
    virtual void expect_enron(std::optional<std::uint16_t> /*start*/) {}

    void set_quirks(QuirkSet quirks) { quirks_ = quirks; }

    Bytes pending() const { return queue_.view(); }
    void clear() { queue_.clear(); }

protected:
    bool accepts(Quirk quirk) const { return quirks_.has(quirk); }
    /// Whether the stream has been quiet for `span`. If not, wake will tell when it has.
    bool quiet_for(Duration span, Instant now) {
        if (now >= last_byte_ + span)
            return true;
        patience_ = span;
        return false;
    }

    Piece take(Piece::Kind kind, std::size_t count) { return {kind, queue_.take(count)}; }

private:
    QuirkSet quirks_;
    ByteQueue queue_;
    Instant last_byte_{};
    Duration patience_{};
};

std::unique_ptr<Framer> make_framer(Framing framing, const FramerOptions& options);

} // namespace mcm
