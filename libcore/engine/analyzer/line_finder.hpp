#pragma once

#include "protocol/modbus/endpoint.hpp"

namespace mcm {

/// Finds a serial line's settings by listening with each format in turn, until one gives intact frames.
class LineFinder {
public:
    LineFinder(Framing framing, Instant now);

    /// The format to listen with.
    const SerialFormat& format() const { return candidates_[current_]; }

    void hear(Bytes bytes, Instant now);

    enum class Decision : std::uint8_t { undecided, next_format, found };

    /// Call this after each `hear`, and at the time that `wake` gives.
    Decision decide(Instant now);
    /// Goes on to the next format, as for one that the port lacks.
    void pass_over(Instant now);
    Instant wake() const { return deadline_; }

private:
    Framing framing_;
    std::vector<SerialFormat> candidates_;
    std::size_t current_ = 0;
    ByteBuffer heard_;
    Instant deadline_;
};

} // namespace mcm
