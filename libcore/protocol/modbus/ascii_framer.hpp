#pragma once

#include "protocol/modbus/framing.hpp"

namespace mcm {

/// Modbus ASCII: a colon, hex digits for unit, PDU and LRC, then CR LF. A colon always starts anew.
class AsciiFramer final : public Framer {
public:
    explicit AsciiFramer(const FramerOptions& options) : Framer(options.quirks), lifetime_(options.lifetime) {}

    std::optional<Piece> next(Instant now) override;

private:
    Piece decode(std::size_t length);

    Duration lifetime_;
    Pdu decoded_;
};

} // namespace mcm
