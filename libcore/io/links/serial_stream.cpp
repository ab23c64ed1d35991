#include "io/links/transmitter.hpp"

#include <fcntl.h>
#include <sys/stat.h>

namespace mcm {
namespace {

constexpr Duration lock_poll = 20ms;

/// More than this waiting to be written means that nobody is reading.
constexpr std::size_t most_unsent = 4096;

class SerialStream final : public Stream {
public:
    SerialStream(Loop& loop, Endpoint endpoint, const LineOptions& options)
        : loop_(loop), endpoint_(std::move(endpoint)), options_(options),
          timer_(loop, [this] { port_ ? transmit() : open(); }), moved_(loop, [this] { report_moved(); }) {}

    void start(Handlers handlers) override {
        handlers_ = std::move(handlers);
        give_up_ = loop_.now() + options_.lock_timeout;
        timer_.soon();
    }

    void send(Bytes bytes) override {
        if (!transmitter_)
            return;
        // Looking costs two system calls, so it is done only when nothing has come since we last sent.
        if (!std::exchange(heard_, false) && path_has_moved())
            return moved_.soon();
        transmitter_->queue(bytes);
        transmit();
    }

    void set_format(const SerialFormat& format, bool checks_parity) override {
        endpoint_.format = format;
        options_.checks_parity = checks_parity;
        if (port_)
            static_cast<void>(port_->configure(format, checks_parity));
    }

    bool is_real_port() const override { return is_real_; }

    void close() override {
        closed_ = true;
        channel_.reset();
        transmitter_.reset();
        port_.reset();
        waiting_ = Fd();
    }

private:
    /// A symbolic link has been pointed at another device, and the one that is open has not hung up.
    bool path_has_moved() const {
        struct stat named{};
        struct stat held{};
        return !options_.create_pty && ::stat(endpoint_.path.c_str(), &named) == 0 &&
               ::fstat(port_->fd(), &held) == 0 && named.st_rdev != held.st_rdev;
    }

    void report_moved() {
        if (!closed_)
            handlers_.on_closed(
                {Closure::Kind::failed, fmt::format("{} now leads to another device", endpoint_.path)});
    }

    void open() {
        if (closed_)
            return;
        OpenedPort opened = options_.create_pty
                                ? create_pty(endpoint_.path)
                                : open_serial_port(endpoint_.path, endpoint_.format,
                                                   {options_.passive, options_.rts_invert,
                                                    options_.checks_parity || endpoint_.framing == Framing::ascii},
                                                   std::move(waiting_));
        waiting_ = std::move(opened.waiting);
        if (opened.busy && loop_.now() < give_up_)
            return timer_.set(loop_.now() + lock_poll);
        if (opened.busy)
            return handlers_.on_closed(
                {Closure::Kind::failed,
                 fmt::format("{}, still after {}; stop that, or wait longer with lock_timeout (--lock-timeout)",
                             opened.error, format_duration(options_.lock_timeout))});
        if (!opened.port)
            return handlers_.on_closed({Closure::Kind::unusable, opened.error});

        Fd own(::fcntl(opened.port->fd(), F_DUPFD_CLOEXEC, 0));
        if (!own)
            return handlers_.on_closed(
                {Closure::Kind::failed, fmt::format("cannot open {}: {}", endpoint_.path, error_text())});
        port_ = std::move(opened.port);
        is_real_ = opened.is_real;
        transmitter_.emplace(*port_, endpoint_.format, options_, handlers_.tap);
        const auto on_end = [this](int error) {
            handlers_.on_closed(
                {Closure::Kind::failed, fmt::format("{} has gone ({}); was the adapter unplugged?", endpoint_.path,
                                                    error == 0 ? "hung up" : error_text(error))});
        };
        const auto on_bytes = [this](Bytes bytes) {
            heard_ = true;
            handlers_.on_bytes(bytes);
        };
        channel_.emplace(loop_, std::move(own), Channel::Handlers{on_bytes, on_end});
        if (handlers_.on_open)
            handlers_.on_open();
    }

    void transmit() {
        if (!transmitter_ || !channel_)
            return;
        const Transmitter::Actions actions = transmitter_->step(loop_.now());
        timer_.set(actions.wake);
        if (actions.no_cts && handlers_.on_send_failed)
            handlers_.on_send_failed(
                {Status::no_cts, fmt::format("CTS stayed low for {}; check the modem, or leave out cts",
                                             format_duration(options_.timeout))});
        if (actions.write.empty())
            return;
        if (channel_->backlog() > 0)
            port_->discard_unread();
        if (channel_->backlog() > most_unsent) {
            if (handlers_.on_send_failed)
                handlers_.on_send_failed(
                    {Status::send_timeout, fmt::format("{} takes no more bytes", endpoint_.path)});
            return;
        }
        channel_->send(actions.write);
        timer_.set(transmitter_->written(loop_.now()));
        if (handlers_.on_sending)
            handlers_.on_sending();
    }

    Loop& loop_;
    Endpoint endpoint_;
    LineOptions options_;
    Handlers handlers_;
    Timer timer_;
    Timer moved_;
    Instant give_up_{};
    bool closed_ = false;
    bool heard_ = false;
    bool is_real_ = false;
    Fd waiting_;
    std::unique_ptr<SerialPort> port_;
    std::optional<Transmitter> transmitter_;
    std::optional<Channel> channel_;
};

} // namespace

std::unique_ptr<Stream> make_serial_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& options) {
    return std::make_unique<SerialStream>(loop, endpoint, options);
}

} // namespace mcm
