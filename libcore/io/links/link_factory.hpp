#pragma once

#include "io/links/datagram_socket.hpp"
#include "io/links/stream.hpp"

namespace mcm {

/// Makes the streams, listeners and datagram sockets that a program uses. The simulator has its own.
class LinkFactory {
public:
    virtual ~LinkFactory() = default;

    /// It connects or opens once it is started.
    virtual std::unique_ptr<Stream> make_stream(Loop& loop, const Endpoint& endpoint,
                                                const LineOptions& options) = 0;
    /// `on_exhausted` is told when a connection had to be refused for want of a descriptor.
    virtual Result<std::unique_ptr<Listener>> listen(Loop& loop, const Endpoint& endpoint,
                                                     const Listener::Handler& on_accept,
                                                     const std::function<void()>& on_exhausted) = 0;
    /// Whether so few descriptors are left that clients must not have them: files and devices need some too.
    virtual bool is_short_of_descriptors() const { return false; }
    /// The handler must not destroy the socket.
    virtual Result<std::unique_ptr<DatagramSocket>> bind(Loop& loop, const SocketAddress& address,
                                                         DatagramSocket::Handler on_datagram) = 0;
};

/// Sockets, serial ports and Modbus Plus segments, on a SystemLoop.
LinkFactory& system_links();

} // namespace mcm
