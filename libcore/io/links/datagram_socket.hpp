#pragma once

#include "base/bytes.hpp"
#include "io/links/addresses.hpp"
#include "io/loop/loop.hpp"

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

    virtual ~DatagramSocket() = default;

    /// A datagram that the kernel has no room for is lost.
    virtual void send(Bytes bytes, const Ends& ends) = 0;
    /// Hands over what has come by now, without waiting for the loop to notice it.
    virtual void drain() = 0;
};

/// See LinkFactory::bind. The error has advice.
Result<std::unique_ptr<DatagramSocket>> bind_datagram_socket(Loop& loop, const SocketAddress& address,
                                                             DatagramSocket::Handler on_datagram);

} // namespace mcm
