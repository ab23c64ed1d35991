#include "io/links/link_factory.hpp"

namespace mcm {
namespace {

class SystemLinks final : public LinkFactory {
public:
    std::unique_ptr<Stream> make_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& options) override {
        if (endpoint.is_plus())
            return make_segment_stream(loop, endpoint, options);
        return endpoint.is_serial() ? make_serial_stream(loop, endpoint, options)
                                    : make_socket_stream(loop, endpoint, options);
    }

    Result<std::unique_ptr<Listener>> listen(Loop& loop, const Endpoint& endpoint,
                                             const Listener::Handler& on_accept,
                                             const std::function<void()>& on_exhausted) override {
        return listen_on(loop, endpoint, on_accept, on_exhausted);
    }

    Result<std::unique_ptr<DatagramSocket>> bind(Loop& loop, const SocketAddress& address,
                                                 DatagramSocket::Handler on_datagram) override {
        return bind_datagram_socket(loop, address, std::move(on_datagram));
    }
};

} // namespace

LinkFactory& system_links() {
    static SystemLinks links;
    return links;
}

} // namespace mcm
