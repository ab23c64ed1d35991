#pragma once

#include "protocol/ethernet_ip/adapter.hpp"

namespace mcm::enip {

/// The encapsulation protocol on one TCP connection. An I/O connection outlives the session that opened it.
class Session {
public:
    Session(Adapter& adapter, const Route& route) : adapter_(adapter), route_(route) {}

    /// Takes bytes as they come, and returns those to send.
    ByteBuffer receive(Bytes bytes, Instant now);
    /// The scanner has unregistered, so the TCP connection is to be closed.
    bool has_ended() const { return ended_; }

private:
    ByteBuffer answer(Bytes message, Instant now);

    Adapter& adapter_;
    Route route_;
    ByteQueue pending_;
    std::uint32_t handle_ = 0;
    bool ended_ = false;
};

/// The answer to a datagram on the session port, where only the List commands get one.
ByteBuffer answer_datagram(const Adapter& adapter, Bytes datagram, const Route& route);

} // namespace mcm::enip
