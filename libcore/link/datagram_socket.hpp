#pragma once

#include "base/bytes.hpp"
#include "link/addresses.hpp"
#include "os/loop.hpp"

namespace mcm {

/// A UDP socket that keeps nothing about its peers, and can send to one that it has not heard from.
class DatagramSocket {
public:
    struct Ends {
        /// A reply must come from the address that was asked, which on 0.0.0.0 may be any of several.
        IpAddress local{};
        SocketAddress peer;
    };
    using Handler = std::function<void(Bytes, const Ends&)>;

    /// `socket` is from bound_socket. The handler must not destroy this.
    DatagramSocket(Loop& loop, Fd socket, Handler on_datagram);

    /// A datagram that the kernel has no room for is lost.
    void send(Bytes bytes, const Ends& ends);
    /// Hands over what has come by now, without waiting for the loop to notice it.
    void drain();

private:
    Fd socket_;
    bool is_ipv6_;
    Handler on_datagram_;
    Watch watch_;
};

} // namespace mcm
