#pragma once

#include "protocol/ethernet_ip/forward_open.hpp"

namespace mcm::enip {

/// The two ends of a conversation with a scanner.
struct Route {
    IpAddress scanner{};
    /// The address of ours that it used.
    IpAddress local{};
};

struct Datagram {
    Route route;
    std::uint16_t port = 0;
    ByteBuffer bytes;
};

/// A class 1 connection: the packets in both directions, and when each is due.
class IoConnection {
public:
    IoConnection(const ForwardOpen& request, std::uint32_t output_id, Sizes sizes, const Route& route,
                 std::uint16_t port, Instant now);

    /// False for a datagram that is malformed, is not this connection's, or is no later than the last.
    bool receive(Bytes datagram, const IpAddress& from, Instant now);
    Words output() const { return output_; }
    /// Empty until the first packet has come.
    std::optional<bool> is_running() const { return running_; }

    Datagram produce(Words input, Instant now);
    Instant next_packet() const { return next_packet_; }
    Instant deadline() const { return deadline_; }

    Duration timeout() const { return timeout_; }
    const Triad& triad() const { return triad_; }
    const IpAddress& scanner() const { return route_.scanner; }
    Sizes sizes() const { return {input_.size(), output_.size()}; }

private:
    Triad triad_;
    Route route_;
    std::uint16_t port_;
    Duration rpi_;
    Duration timeout_;
    Instant next_packet_;
    Instant deadline_;

    std::uint32_t input_id_;
    std::uint32_t input_sequence_ = 0;
    std::uint16_t input_count_ = 0;
    WordBuffer input_;

    std::uint32_t output_id_;
    std::uint32_t output_sequence_ = 0;
    std::uint16_t output_count_ = 0;
    WordBuffer output_;
    std::optional<bool> running_;
};

} // namespace mcm::enip
