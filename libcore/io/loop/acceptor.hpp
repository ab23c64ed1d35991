#pragma once

#include "io/files/fd.hpp"
#include "io/loop/loop.hpp"

#include <asio/basic_socket_acceptor.hpp>
#include <asio/io_context.hpp>

#include <fcntl.h>

namespace mcm {

/// Takes the connections that come to a listening socket of one of Asio's protocols. No handler may destroy it.
template <typename Protocol>
class Acceptor {
public:
    using Socket = typename Protocol::acceptor;
    using Peer = typename Protocol::endpoint;

    /// `on_exhausted` is told when a connection had to be refused for want of a descriptor.
    Acceptor(Loop& loop, Socket listening, std::function<void(Fd, const Peer&)> on_accept,
             std::function<void()> on_exhausted)
        : loop_(loop), socket_(std::make_shared<Socket>(std::move(listening))), on_accept_(std::move(on_accept)),
          on_exhausted_(std::move(on_exhausted)), rest_(loop, [this] { await(); }) {
        socket_->non_blocking(true);
        // Otherwise Asio would block until a connection comes in place of one that was aborted.
        socket_->set_option(asio::socket_base::enable_connection_aborted(true));
        await();
    }

private:
    static Fd spare_descriptor() { return Fd(::open("/dev/null", O_RDONLY | O_CLOEXEC)); }

    void await() {
        socket_->async_wait(Socket::wait_read, [this, open = std::weak_ptr(socket_)](const asio::error_code&) {
            if (!open.expired())
                accept();
        });
    }

    /// A turn of the loop is long when many clients are busy, so one for each new client would leave them waiting.
    void accept() {
        asio::error_code error;
        for (int taken = 0; taken < Socket::max_listen_connections && error != asio::error::would_block; ++taken) {
            Peer peer;
            auto client = socket_->accept(peer, error);
            if (!error)
                on_accept_(Fd(client.release()), peer);
            else if (error != asio::error::would_block && error != asio::error::connection_aborted)
                return refuse();
        }
        await();
    }

    /// Out of descriptors. A connection left in the queue would wake us without end, so the spare is given up for
    /// long enough to accept and close it.
    void refuse() {
        spare_ = Fd();
        bool refused = false;
        for (asio::error_code error; socket_->accept(error).is_open();)
            refused = true;
        spare_ = spare_descriptor();
        if (refused)
            on_exhausted_();
        rest_.set(loop_.now() + 50ms);
    }

    Loop& loop_;
    std::shared_ptr<Socket> socket_;
    std::function<void(Fd, const Peer&)> on_accept_;
    std::function<void()> on_exhausted_;
    Fd spare_ = spare_descriptor();
    Timer rest_;
};

} // namespace mcm
