#include "io/links/link_factory.hpp"

#include <algorithm>
#include <fcntl.h>
#include <sys/resource.h>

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

    /// A new descriptor has the lowest number that is free, so that number tells how many are in use.
    bool is_short_of_descriptors() const override {
        rlimit limit{};
        const Fd next(::open("/", O_PATH | O_CLOEXEC));
        if (next.get() < 0 || ::getrlimit(RLIMIT_NOFILE, &limit) != 0)
            return next.get() < 0;
        const rlim_t kept_back = std::max<rlim_t>(limit.rlim_cur / 8, 8);
        return static_cast<rlim_t>(next.get()) + kept_back > limit.rlim_cur;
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
