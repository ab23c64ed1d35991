#include "io/links/host_names.hpp"
#include "io/links/sockets.hpp"
#include "io/links/stream.hpp"
#include "io/loop/system_loop.hpp"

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

    IpAddress local_address() const override {
        asio::ip::tcp::endpoint local;
        auto size = static_cast<socklen_t>(local.capacity());
        return channel_ && ::getsockname(descriptor_, local.data(), &size) == 0 ? address_of(local).ip
                                                                                : IpAddress{};
    }

protected:
    void attach(Fd socket) {
        descriptor_ = socket.get();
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
    int descriptor_ = -1;
    std::string peer_;
    Handlers handlers_;
    std::optional<Channel> channel_;
};

/// Tries each of a host's addresses in turn. One that is silent does not hold up the next for long; the first that
/// connects is used.
class ConnectingStream final : public SocketStream {
public:
    ConnectingStream(Loop& loop, const Endpoint& endpoint, const LineOptions& options)
        : SocketStream(loop, Fd(), format_peer(endpoint.host.empty() ? "localhost" : endpoint.host, endpoint.port)),
          endpoint_(endpoint), timeout_(options.timeout), local_port_(options.local_port),
          next_(loop, [this] { connect_next(); }) {}

    void start(Handlers handlers) override {
        handlers_ = std::move(handlers);
        const bool known = with_addresses(loop_, endpoint_.host,
                                          [this, token = std::weak_ptr(token_)](const Result<Addresses>& found) {
                                              if (token.expired())
                                                  return;
                                              if (found)
                                                  addresses_ = *found;
                                              else
                                                  first_error_ = found.error().message;
                                              next_.soon();
                                          });
        set_looking_up(!known);
    }

    void close() override {
        token_.reset();
        attempts_.clear();
        SocketStream::close();
    }

private:
    void set_looking_up(bool busy) {
        if (std::exchange(looking_up_, busy) != busy && handlers_.on_look_up)
            handlers_.on_look_up(busy);
    }

    void connect_next() {
        if (!token_)
            return;
        set_looking_up(false);
        if (tried_ == addresses_.size() && failed_ == tried_)
            handlers_.on_closed({Closure::Kind::failed, first_error_});
        if (tried_ == addresses_.size())
            return;
        const SocketAddress address = addresses_[tried_++];
        if (tried_ < addresses_.size())
            next_.set(loop_.now() + std::min<Duration>(250ms, timeout_ / std::ssize(addresses_)));

        if (endpoint_.medium == Medium::tcp)
            connect<asio::ip::tcp>(address);
        else
            connect<asio::ip::udp>(address);
    }

    template <typename Protocol>
    void connect(const SocketAddress& address) {
        const auto target = endpoint_of<Protocol>({address.ip, endpoint_.port, address.scope});
        const auto socket = std::make_shared<typename Protocol::socket>(SystemLoop::of(loop_).context());
        asio::error_code error;
        if (socket->open(target.protocol(), error))
            return give_up_on_address(error.message());
        if (endpoint_.medium == Medium::tcp)
            tune_tcp(socket->native_handle());
        if (local_port_ != 0 && (socket->set_option(asio::socket_base::reuse_address(true), error) ||
                                 socket->bind({target.protocol(), local_port_}, error)))
            return give_up_on_address(fmt::format("local port {}: {}", local_port_, error.message()));
        attempts_.push_back(socket);
        socket->async_connect(target,
                              [this, address, attempt = std::weak_ptr(socket)](const asio::error_code& failure) {
                                  const auto connected = attempt.lock();
                                  if (!connected)
                                      return;
                                  std::erase(attempts_, connected);
                                  if (failure)
                                      give_up_on_address(failure.message());
                                  else
                                      conclude(Fd(connected->release()), address);
                              });
    }

    void conclude(Fd socket, const SocketAddress& address) {
        prefer_address(endpoint_.host, address);
        attach(std::move(socket));
        token_.reset();
        attempts_.clear();
        if (handlers_.on_open)
            handlers_.on_open();
    }

    void give_up_on_address(const std::string& why) {
        if (first_error_.empty())
            first_error_ = fmt::format("cannot connect to {}: {}", peer_, why);
        ++failed_;
        next_.soon();
    }

    Endpoint endpoint_;
    Duration timeout_;
    std::uint16_t local_port_;
    Addresses addresses_;
    std::size_t tried_ = 0;
    std::size_t failed_ = 0;
    bool looking_up_ = false;
    std::string first_error_;
    /// The sockets that are connecting.
    std::vector<std::shared_ptr<void>> attempts_;
    Timer next_;
    /// Expires when the stream has connected, or is closed or destroyed.
    std::shared_ptr<bool> token_ = std::make_shared<bool>();
};

} // namespace

std::unique_ptr<Stream> make_socket_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& options) {
    return std::make_unique<ConnectingStream>(loop, endpoint, options);
}

std::unique_ptr<Stream> adopt_socket(Loop& loop, Fd socket, std::string peer) {
    return std::make_unique<SocketStream>(loop, std::move(socket), std::move(peer));
}

} // namespace mcm
