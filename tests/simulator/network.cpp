#include "network.hpp"

#include "heap.hpp"
#include "machine.hpp"

namespace mcm::sim {
namespace {

constexpr Duration network_delay = 100us;
const IpAddress loopback{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF, 127, 0, 0, 1};

} // namespace

/// The program's end of a wire.
class Wire::End final : public Stream {
public:
    /// Without `accept`, the wire is connected already.
    End(Loop& loop, std::shared_ptr<Wire> wire, bool is_serial, Network::Acceptor accept)
        : loop_(loop), wire_(std::move(wire)), is_serial_(is_serial), accept_(std::move(accept)) {
        wire_->stream_ = this;
    }
    ~End() override { hang_up(); }
    End(const End&) = delete;
    End& operator=(const End&) = delete;

    bool is_real_port() const override { return is_serial_; }

    void start(Handlers handlers) override {
        handlers_ = std::move(handlers);
        post(accept_ ? 2 * network_delay : Duration(), accept_ ? &End::open : &End::deliver);
    }

    void send(Bytes bytes) override {
        if (wire_->stream_ != this || Machine::is_killed(loop_))
            return;
        const Duration delay = is_serial_ ? character_time * std::ssize(bytes) : network_delay;
        wire_->world_.after(delay, [wire = wire_, sent = Octets(bytes.begin(), bytes.end())] {
            if (wire->on_bytes)
                wire->on_bytes(sent);
        });
        if (is_serial_ && handlers_.on_sending)
            handlers_.on_sending();
    }

    void close() override { hang_up(); }

    void pause(bool paused) override {
        if (std::exchange(is_paused_, paused) && !paused)
            post({}, &End::deliver);
    }

    IpAddress local_address() const override { return loopback; }

    /// Without bytes, it is the end.
    void receive(Octets bytes, Closure::Kind end = {}) {
        Machine::post(loop_, is_serial_ ? Duration() : network_delay,
                      [wire = wire_, bytes = std::move(bytes), end] {
                          End* self = wire->stream_;
                          if (self == nullptr)
                              return;
                          self->unread_.insert(self->unread_.end(), bytes.begin(), bytes.end());
                          if (bytes.empty())
                              self->end_ = end;
                          self->deliver();
                      });
    }

private:
    void post(Duration pause, void (End::*step)()) {
        Machine::post(loop_, pause, [wire = wire_, step] {
            if (wire->stream_ != nullptr)
                (wire->stream_->*step)();
        });
    }

    void open() {
        const bool is_accepted = [this] {
            const Heap::Owner owner(Heap::simulator);
            return accept_(wire_);
        }();
        if (is_accepted)
            handlers_.on_open();
        else
            handlers_.on_closed({is_serial_ ? Closure::Kind::unusable : Closure::Kind::failed, "nothing is there"});
    }

    void deliver() {
        if (is_paused_ || !handlers_.on_bytes)
            return;
        if (!unread_.empty()) {
            // As much as a channel reads at a time.
            const auto stop = unread_.begin() + std::min<std::ptrdiff_t>(std::ssize(unread_), 2048);
            const Octets bytes(unread_.begin(), stop);
            unread_.erase(unread_.begin(), stop);
            if (!unread_.empty() || end_)
                post({}, &End::deliver);
            handlers_.on_bytes(bytes);
        } else if (const auto kind = std::exchange(end_, std::nullopt)) {
            handlers_.on_closed({*kind, "the peer has gone"});
        }
    }

    void hang_up() {
        if (wire_->stream_ != this)
            return;
        wire_->stream_ = nullptr;
        // The handlers may hold the wire.
        wire_->world_.after(is_serial_ ? character_time * 600 : network_delay, [wire = wire_] {
            wire->on_bytes = {};
            if (const auto tell = std::exchange(wire->on_closed, {}))
                tell();
        });
    }

    Loop& loop_;
    std::shared_ptr<Wire> wire_;
    bool is_serial_;
    Network::Acceptor accept_;
    Handlers handlers_;
    Octets unread_;
    std::optional<Closure::Kind> end_;
    bool is_paused_ = false;
};

void Wire::send(const Octets& bytes) {
    if (stream_ == nullptr)
        return;
    const auto cut =
        bytes.begin() + (splits_ ? world_.dice().between(1, static_cast<int>(bytes.size())) : std::ssize(bytes));
    stream_->receive({bytes.begin(), cut});
    if (cut != bytes.end())
        stream_->receive({cut, bytes.end()});
}

void Wire::shut() {
    if (stream_ != nullptr)
        stream_->receive({}, Closure::Kind::end_of_input);
}

void Wire::reset() {
    on_closed = {};
    if (stream_ != nullptr)
        stream_->receive({}, Closure::Kind::failed);
}

class Network::Door final : public Listener {
public:
    Door(Network& network, Loop& owner, int port, Handler handler)
        : loop(owner), on_accept(std::move(handler)), network_(network), port_(port) {
        network_.doors_[port] = this;
    }
    ~Door() override { network_.doors_.erase(port_); }
    Door(const Door&) = delete;
    Door& operator=(const Door&) = delete;

    Loop& loop;
    Handler on_accept;

private:
    Network& network_;
    int port_;
};

class Network::Mailbox final : public DatagramSocket {
public:
    Mailbox(Network& network, Loop& owner, int port, Handler handler)
        : loop(owner), on_datagram(std::move(handler)), network_(network), port_(port) {
        network_.mailboxes_[port] = this;
    }
    ~Mailbox() override { network_.mailboxes_.erase(port_); }
    Mailbox(const Mailbox&) = delete;
    Mailbox& operator=(const Mailbox&) = delete;

    void send(Bytes bytes, const Ends& /*ends*/) override {
        network_.world_.after(network_delay, [&network = network_, sent = Octets(bytes.begin(), bytes.end())] {
            network.on_datagram(sent);
        });
    }
    /// Each datagram is handed over as it comes, so none waits.
    void drain() override {}

    Loop& loop;
    Handler on_datagram;

private:
    Network& network_;
    int port_;
};

std::shared_ptr<Wire> Network::make_wire() {
    const Heap::Owner owner(Heap::simulator);
    auto wire = std::make_shared<Wire>(world_, splits_packets_);
    wires_.push_back(wire);
    return wire;
}

std::vector<std::shared_ptr<Wire>> Network::open_wires() {
    std::vector<std::shared_ptr<Wire>> open;
    for (const std::weak_ptr<Wire>& each : wires_)
        if (auto wire = each.lock(); wire && wire->is_open())
            open.push_back(std::move(wire));
    return open;
}

std::shared_ptr<Wire> Network::connect(int port) {
    if (!doors_.contains(port))
        return nullptr;
    const auto wire = make_wire();
    Loop& loop = doors_[port]->loop;
    auto stream =
        std::make_shared<std::unique_ptr<Stream>>(std::make_unique<Wire::End>(loop, wire, false, nullptr));
    Machine::post(loop, {}, [this, port, stream] {
        if (doors_.contains(port))
            doors_[port]->on_accept(std::move(*stream), loopback, next_client_port_++);
    });
    return wire;
}

void Network::send_datagram(int port, Octets bytes) {
    if (!mailboxes_.contains(port))
        return;
    Machine::post(mailboxes_[port]->loop, network_delay, [this, port, bytes = std::move(bytes)] {
        if (mailboxes_.contains(port))
            mailboxes_[port]->on_datagram(bytes, {loopback, {loopback, 2222}});
    });
}

std::unique_ptr<Stream> Network::make_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& /*options*/) {
    const Acceptor& accept = acceptors_.at(endpoint.is_serial() ? endpoint.path : std::to_string(endpoint.port));
    return std::make_unique<Wire::End>(loop, make_wire(), endpoint.is_serial(), accept);
}

Result<std::unique_ptr<Listener>> Network::listen(Loop& loop, const Endpoint& endpoint,
                                                  const Listener::Handler& on_accept,
                                                  const std::function<void()>& /*on_exhausted*/) {
    if (endpoint.port == busy_port || doors_.contains(endpoint.port))
        return fail("cannot listen on port {}: Address already in use", endpoint.port);
    return std::unique_ptr<Listener>(std::make_unique<Door>(*this, loop, endpoint.port, on_accept));
}

Result<std::unique_ptr<DatagramSocket>> Network::bind(Loop& loop, const SocketAddress& address,
                                                      DatagramSocket::Handler on_received) {
    return std::unique_ptr<DatagramSocket>(
        std::make_unique<Mailbox>(*this, loop, address.port, std::move(on_received)));
}

} // namespace mcm::sim
