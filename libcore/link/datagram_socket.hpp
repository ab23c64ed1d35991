#pragma once

#include "base/bytes.hpp"
#include "os/fd.hpp"
#include "os/watch.hpp"
#include "protocol/network.hpp"

#include <optional>

namespace mcm {

/// An IPv4 UDP socket that keeps nothing about its peers, and can send to one that it has not heard from.
class DatagramSocket {
public:
    struct Ends {
        IpAddress local{};
        IpAddress peer{};
        std::uint16_t peer_port = 0;
    };
    using Handler = std::function<void(Bytes, const Ends&)>;

    /// Throws StartError.
    DatagramSocket(Loop& loop, const IpAddress& address, std::uint16_t port, Handler on_datagram);

    /// A datagram that the kernel has no room for is lost.
    void send(Bytes bytes, const Ends& ends);
    /// Hands over what has come by now, without waiting for the loop to notice it.
    void drain();

private:
    Fd socket_;
    Handler on_datagram_;
    std::optional<Watch> watch_;
};

} // namespace mcm
