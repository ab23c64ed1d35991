#include "link/addresses.hpp"
#include "link/stream.hpp"

namespace mcm {
namespace {

class SocketStream : public Stream {
public:
    SocketStream(Loop& loop, Fd socket, std::string peer)
        : loop_(loop), socket_(std::move(socket)), peer_(std::move(peer)) {}

    void start(Handlers handlers) override {
        handlers_ = std::move(handlers);
        attach(std::move(socket_));
    }

    void send(Bytes bytes) override {
        if (channel_)
            channel_->send(bytes);
    }

    void close() override { channel_.reset(); }
    std::size_t backlog() const override { return channel_ ? channel_->backlog() : 0; }

    void pause(bool paused) override {
        if (channel_)
            channel_->pause(paused);
    }

protected:
    void attach(Fd socket) {
        const auto on_end = [this](int error) {
            if (error == 0)
                handlers_.on_closed({Closure::Kind::end_of_input, fmt::format("{} closed the connection", peer_)});
            else
                handlers_.on_closed({Closure::Kind::failed,
                                     fmt::format("lost the connection to {}: {}", peer_, error_text(error))});
        };
        channel_.emplace(loop_, std::move(socket),
                         Channel::Handlers{handlers_.on_bytes, on_end, handlers_.on_drained});
    }

    Loop& loop_;
    Fd socket_;
    std::string peer_;
    Handlers handlers_;
    std::optional<Channel> channel_;
};

/// Tries each of a host's addresses in turn.
class ConnectingStream final : public SocketStream {
public:
    ConnectingStream(Loop& loop, const Endpoint& endpoint)
        : SocketStream(loop, Fd(), format_peer(endpoint.host.empty() ? "localhost" : endpoint.host, endpoint.port)),
          endpoint_(endpoint), pending_(loop.context()), begin_(loop, [this] { connect_next(); }) {}

    void start(Handlers handlers) override {
        handlers_ = std::move(handlers);
        addresses_ = literal_addresses(endpoint_.host);
        if (!addresses_.empty())
            return begin_.soon();
        // Asio's resolver has one thread for all hosts, so one dead name would hold up the rest.
        loop_.in_background(
            [this, host = endpoint_.host, token = std::weak_ptr(token_)]() -> std::function<void()> {
                return [this, token, found = look_up(host)] {
                    if (token.expired())
                        return;
                    if (found)
                        addresses_ = *found;
                    else
                        first_error_ = found.error().message;
                    connect_next();
                };
            });
    }

    void close() override {
        token_.reset();
        asio::error_code ignored;
        static_cast<void>(pending_.close(ignored));
        SocketStream::close();
    }

private:
    void connect_next() {
        if (!token_)
            return;
        if (addresses_.empty())
            return handlers_.on_closed({Closure::Kind::failed, first_error_});
        const asio::ip::tcp::endpoint target(addresses_.front(), endpoint_.port);
        addresses_.erase(addresses_.begin());

        // Connecting a datagram socket is the same call, so one kind of Asio socket serves for both.
        const bool tcp = endpoint_.medium == Medium::tcp;
        const int socket = ::socket(target.protocol().family(), (tcp ? SOCK_STREAM : SOCK_DGRAM) | SOCK_CLOEXEC, 0);
        if (socket < 0)
            return give_up_on_address(error_text());
        if (tcp)
            tune_tcp(socket);
        pending_ = asio::ip::tcp::socket(loop_.context(), target.protocol(), socket);
        pending_.async_connect(target, [this, token = std::weak_ptr(token_)](const asio::error_code& error) {
            if (token.expired())
                return;
            if (error)
                return give_up_on_address(error.message());
            attach(Fd(pending_.release()));
            if (handlers_.on_open)
                handlers_.on_open();
        });
    }

    void give_up_on_address(const std::string& why) {
        if (first_error_.empty())
            first_error_ = fmt::format("cannot connect to {}: {}", peer_, why);
        begin_.soon();
    }

    Endpoint endpoint_;
    Addresses addresses_;
    std::string first_error_;
    asio::ip::tcp::socket pending_;
    Timer begin_;
    /// Expires when the stream is closed or destroyed.
    std::shared_ptr<bool> token_ = std::make_shared<bool>();
};

} // namespace

std::unique_ptr<Stream> make_socket_stream(Loop& loop, const Endpoint& endpoint) {
    return std::make_unique<ConnectingStream>(loop, endpoint);
}

std::unique_ptr<Stream> adopt_socket(Loop& loop, Fd socket, std::string peer) {
    return std::make_unique<SocketStream>(loop, std::move(socket), std::move(peer));
}

} // namespace mcm
