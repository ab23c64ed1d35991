#include "io/links/transmitter.hpp"
#include "io/process/log.hpp"

#include <fcntl.h>
#include <sys/stat.h>

namespace mcm {
namespace {

/// A port is exclusive, but root and whoever opened it before us can still change it.
constexpr Duration check_interval = 1s;

/// More than this waiting to be written means that nobody is reading.
constexpr std::size_t most_unsent = 4096;

class SerialStream final : public Stream {
public:
    SerialStream(Loop& loop, Endpoint endpoint, const LineOptions& options)
        : loop_(loop), endpoint_(std::move(endpoint)), options_(options),
          timer_(loop, [this] { port_ ? transmit() : open(); }), moved_(loop, [this] { report_moved(); }),
          check_(loop, [this] { undo_changes(); }) {
        options_.checks_parity |= endpoint_.framing == Framing::ascii;
    }

    void start(Handlers handlers) override {
        handlers_ = std::move(handlers);
        give_up_ = loop_.now() + options_.lock_timeout;
        timer_.soon();
    }

    void send(Bytes bytes) override {
        if (!transmitter_)
            return;
        // Looking costs system calls, so it is done only when nothing has come since we last sent.
        if (!std::exchange(heard_, false)) {
            if (path_has_moved())
                return moved_.soon();
            undo_changes();
        }
        transmitter_->queue(bytes);
        transmit();
    }

    bool set_format(const SerialFormat& format, bool checks_parity) override {
        endpoint_.format = format;
        options_.checks_parity = checks_parity;
        return !port_ || port_->configure(format, checks_parity);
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

    /// True if another program had changed the port's settings.
    bool undo_changes() {
        // The settings of a pseudo-terminal that we made are its users' to choose.
        if (!port_ || options_.create_pty)
            return false;
        check_.set(loop_.now() + check_interval);
        const Result<bool> changed = port_->undo_changes();
        if (!changed || !*changed)
            return false;
        say(fmt::format("warning: another program changed the settings of {}; they are put back", endpoint_.path));
        return true;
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
                                : open_serial_port(endpoint_.path, endpoint_.format, options_, std::move(waiting_));
        waiting_ = std::move(opened.waiting);
        if (opened.busy_for && loop_.now() < give_up_)
            return timer_.set(std::min(loop_.now() + *opened.busy_for, give_up_));
        if (opened.busy_for)
            return handlers_.on_closed(
                {Closure::Kind::failed,
                 fmt::format("{}, still after {}; stop that, or wait longer with lock_timeout (--lock-timeout)",
                             opened.error, format_duration(options_.lock_timeout))});
        if (!opened.port)
            return handlers_.on_closed({Closure::Kind::unusable, opened.error});

        port_ = std::move(opened.port);
        is_real_ = opened.is_real;
        if (!start_reading())
            return;
        transmitter_.emplace(*port_, endpoint_.format, options_, handlers_.tap);
        check_.set(loop_.now() + check_interval);
        if (handlers_.on_open)
            handlers_.on_open();
    }

    bool start_reading() {
        Fd own(::fcntl(port_->fd(), F_DUPFD_CLOEXEC, 0));
        if (!own) {
            handlers_.on_closed(
                {Closure::Kind::failed, fmt::format("cannot open {}: {}", endpoint_.path, error_text())});
            return false;
        }
        const auto on_bytes = [this](Bytes bytes) {
            heard_ = true;
            handlers_.on_bytes(bytes);
        };
        channel_.emplace(loop_, std::move(own),
                         Channel::Handlers{on_bytes, [this](int error) { reading_ended(error); }});
        return true;
    }

    void reading_ended(int error) {
        // With VMIN at 0, an idle line reads as one that has hung up.
        if (error == 0 && undo_changes())
            start_reading();
        else
            handlers_.on_closed(
                {Closure::Kind::failed, fmt::format("{} has gone ({}); was the adapter unplugged?", endpoint_.path,
                                                    error == 0 ? "hung up" : error_text(error))});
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
    Timer check_;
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
