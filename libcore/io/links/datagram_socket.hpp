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

    /// The handler must not destroy this.
    DatagramSocket(Loop& loop, Handler on_datagram);
    ~DatagramSocket();
    DatagramSocket(const DatagramSocket&) = delete;
    DatagramSocket& operator=(const DatagramSocket&) = delete;

    /// Starts to receive. The error has advice.
    Result<> bind(const SocketAddress& address);

    /// A datagram that the kernel has no room for is lost.
    void send(Bytes bytes, const Ends& ends);
    /// Hands over what has come by now, without waiting for the loop to notice it.
    void drain();

private:
    struct Socket;

    void await();

    std::shared_ptr<Socket> socket_;
    bool is_ipv6_ = false;
    Handler on_datagram_;
};

} // namespace mcm
