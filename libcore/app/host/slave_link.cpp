#include "app/host/slave_link.hpp"

#include "app/host/master_link.hpp"
#include "io/process/log.hpp"

namespace mcm {

struct SlaveLink::Connection {
    Connection(SlaveLink& link, std::unique_ptr<Stream> own, Caller peer)
        : stream(std::move(own)),
          session(*link.server_, link.port_, std::move(peer), link.hooks_.faults, link.hooks_.tap),
          timer(link.loop_,
                [this, &link] {
                    if (!dropped)
                        link.step(*this);
                }),
          last_active(link.loop_.now()) {
        session.on_work([this] { timer.soon(); });
    }

    std::unique_ptr<Stream> stream;
    Session session;
    Timer timer;
    Connections::iterator place;
    Instant last_active;
    bool dropped = false;
};

SlaveLink::SlaveLink(Loop& loop, LinkFactory& links, Server& server, const Port& port, const Profile& profile,
                     const Credentials& credentials, Hooks hooks)
    : loop_(loop), links_(links), server_(&server), port_(port), link_(port.link.value()), hooks_(std::move(hooks)),
      max_connections_(port.slave.max_connections ? static_cast<std::size_t>(*port.slave.max_connections)
                                                  : profile.max_connections),
      credentials_(credentials.of(port)), timer_(loop, [this] { on_timer(); }) {
    if (!link_.is_network()) {
        open_line();
        return;
    }
    if (link_.tls && !credentials_)
        throw StartError(fmt::format("port {}: a tls:// link needs tls = {{ cert, key, ca }}", port.name));
    if (link_.tls)
        handshakes_.emplace(
            loop, *credentials_,
            [this](std::unique_ptr<TlsStream> stream, const std::string& peer) {
                Caller caller{peer, stream->subject(), stream->role()};
                caller.may_write =
                    !port_.slave.writers ||
                    (!caller.role.empty() && std::ranges::count(*port_.slave.writers, caller.role) > 0);
                admit(std::move(stream), std::move(caller));
            },
            [this](std::string why) {
                const std::string message = why;
                // Failures that differ only in their address are repeats.
                std::erase_if(why, [](char c) { return c >= '0' && c <= '9'; });
                warn(message, why);
            });
    listen();
}

void SlaveLink::on_timer() {
    if (!link_.is_network())
        open_line();
    else if (!listener_)
        listen();
    else
        drop_idle();
}

void SlaveLink::listen() {
    auto listener = links_.listen(
        loop_, link_,
        [this](std::unique_ptr<Stream> stream, const IpAddress& ip, std::uint16_t from) {
            accept(std::move(stream), ip, from);
        },
        [this] { warn_of_descriptors(); });
    if (!listener)
        return retry_later(listener.error().message);
    listener_ = std::move(*listener);
    hooks_.on_ready({});
}

void SlaveLink::retry_later(const std::string& why) {
    if (!was_ready_ && !line_lost_)
        hooks_.on_ready(Error{why});
    if (!std::exchange(line_lost_, true))
        warn(why);
    timer_.set(loop_.now() + backoff_.next());
}

SlaveLink::~SlaveLink() = default;

void SlaveLink::accept(std::unique_ptr<Stream> stream, const IpAddress& ip, std::uint16_t port) {
    std::string peer = format_peer(format_ip(ip), port);
    if (!is_allowed(port_.allow, ip))
        return warn(fmt::format("refused {}, which is not among the allowed networks", peer), "not allowed");
    if (link_.medium == Medium::tcp && links_.is_short_of_descriptors())
        return warn_of_descriptors();
    if (handshakes_)
        handshakes_->add(std::move(stream), peer);
    else
        admit(std::move(stream), {std::move(peer)});
}

void SlaveLink::admit(std::unique_ptr<Stream> stream, Caller peer) {
    if (connections_.size() >= max_connections_) {
        if (link_.medium == Medium::tcp)
            warn(fmt::format("at the limit of {} connections; closing the longest idle", max_connections_));
        drop(*connections_.front());
    }
    attach(std::move(stream), std::move(peer));
    if (connections_.size() == 1)
        drop_idle();
}

void SlaveLink::open_line() {
    LineOptions options = line_options(port_);
    options.served_unit = first_unit(server_->units());
    attach(links_.make_stream(loop_, link_, options), {});
}

void SlaveLink::attach(std::unique_ptr<Stream> stream, Caller peer) {
    Connection& connection =
        *connections_.emplace_back(std::make_shared<Connection>(*this, std::move(stream), std::move(peer)));
    connection.place = std::prev(connections_.end());
    connection.stream->start({
        .on_bytes =
            [this, &connection](Bytes bytes) {
                connection.last_active = loop_.now();
                connections_.splice(connections_.end(), connections_, connection.place);
                if (deaf_)
                    return;
                connection.session.received(bytes, connection.last_active);
                step(connection, connection.last_active);
            },
        .on_closed = [this, &connection](const Closure& closure) { closed(connection, closure); },
        .on_open =
            [this] {
                backoff_.reset();
                if (std::exchange(line_lost_, false))
                    say(fmt::format("port {}: {} is back", port_.name, link_.path));
                if (!std::exchange(was_ready_, true))
                    hooks_.on_ready({});
            },
        .on_drained = [this, &connection] { step(connection); },
        .tap = hooks_.tap,
    });
}

void SlaveLink::step(Connection& connection, Instant now) {
    Session::Actions actions = connection.session.step(now);
    if (actions.found_echo)
        warn("the adapter echoes what is sent; set echo = true (--echo)");
    if (!hooks_.may_send())
        return;
    for (; !actions.send.empty(); actions = connection.session.step(now)) {
        connection.stream->send(actions.send);
        if (actions.wake > now)
            break;
    }
    const bool backed_up = connection.stream->backlog() > 0;
    if (actions.close && !backed_up)
        return drop(connection);
    // A client that does not read its replies is not read from, which bounds what we hold for it.
    connection.stream->pause(backed_up || connection.session.congested());
    connection.timer.set(actions.wake);
}

void SlaveLink::closed(Connection& connection, const Closure& closure) {
    if (closure.kind == Closure::Kind::end_of_input) {
        connection.session.end_of_input(loop_.now());
        return step(connection);
    }
    const std::string why = closure.why;
    drop(connection);
    if (!link_.is_network())
        retry_later(why);
}

void SlaveLink::drop(Connection& connection) {
    connection.dropped = true;
    connection.session.abandon();
    connection.stream->close();
    loop_.retire(*connection.place);
    connections_.erase(connection.place);
}

void SlaveLink::drop_idle() {
    if (port_.slave.idle_timeout == Duration::zero())
        return;
    while (!connections_.empty() && connections_.front()->last_active + port_.slave.idle_timeout <= loop_.now())
        drop(*connections_.front());
    if (!connections_.empty())
        timer_.set(connections_.front()->last_active + port_.slave.idle_timeout);
}

void SlaveLink::switch_to(Server& server) {
    server_ = &server;
    for (const auto& connection : connections_)
        connection->session.switch_to(server);
}

void SlaveLink::release() {
    for (const auto& connection : connections_) {
        if (!connection->session.holds_reply())
            continue;
        connection->session.release(loop_.now());
        connection->timer.soon();
    }
}

void SlaveLink::warn_of_descriptors() const {
    warn("refused a connection: no descriptors are left for clients; raise the limit with ulimit -n");
}

void SlaveLink::warn(const std::string& message, std::string_view kind) const {
    say(fmt::format("port {}: {}", port_.name, message), kind);
}

} // namespace mcm
