#pragma once

#include "base/bytes.hpp"

#include <functional>
#include <map>

namespace mcm {

/// Puts one direction of a TCP connection back in order. It starts wherever the capture does.
class Reassembler {
public:
    /// The most that is held while an earlier segment is awaited.
    static constexpr std::size_t most_held = 8192;

    /// Gets the stream in order. `lost` bytes are missing before `bytes`.
    using Sink = std::function<void(std::size_t lost, Bytes bytes)>;

    /// Takes the first sequence number, from a SYN. False if the stream had another, which means a new connection.
    bool open(std::uint32_t sequence);

    /// `missing` bytes after the payload were sent but not captured.
    void add(std::uint32_t sequence, Bytes payload, std::size_t missing, const Sink& sink);

    /// Stops waiting for missing bytes, and delivers the segments that are held.
    void flush(const Sink& sink);

    /// Whether the peer's acknowledgement of `sequence` covers bytes that the capture missed. Those will not be
    /// sent again.
    bool awaits_lost_bytes(std::uint32_t sequence) const { return !held_.empty() && position(sequence) > next_; }

    bool is_fresh() const { return !started_; }
    bool has_gap() const { return !held_.empty(); }

private:
    /// Sequence numbers wrap; positions do not.
    std::int64_t position(std::uint32_t sequence) const {
        return next_ + static_cast<std::int32_t>(sequence - static_cast<std::uint32_t>(next_));
    }

    void deliver(std::int64_t at, Bytes payload, const Sink& sink);

    bool started_ = false;
    std::optional<std::uint32_t> initial_;
    std::int64_t next_ = 0;
    std::map<std::int64_t, ByteBuffer> held_;
    std::size_t held_bytes_ = 0;
};

} // namespace mcm
