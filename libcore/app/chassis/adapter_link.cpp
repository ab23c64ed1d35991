#include "app/chassis/adapter_link.hpp"

#include "io/process/log.hpp"

namespace mcm {
namespace {

constexpr std::size_t most_sessions = 32;
/// A client that leaves this much unread is dropped.
constexpr std::size_t most_unread_bytes = 65'536;

enip::Adapter::Options with_messages(enip::Adapter::Options options) {
    options.notify = [](const std::string& message) { say(message); };
    return options;
}

} // namespace

AdapterLink::AdapterLink(Loop& loop, LinkFactory& links, enip::Assemblies& assemblies, const Options& options)
    : loop_(loop), allow_(options.allow), adapter_(assemblies, with_messages(options.adapter)),
      timer_(loop, [this] { step(); }) {
    io_ = require(links.bind(loop, {options.address, options.adapter.io_port},
                             [this](Bytes bytes, const DatagramSocket::Ends& ends) {
                                 adapter_.receive(bytes, ends.peer.ip, loop_.now());
                                 timer_.set(adapter_.wake());
                             }));
    discovery_ = require(links.bind(loop, {options.address, options.adapter.session_port},
                                    [this](Bytes bytes, const DatagramSocket::Ends& ends) {
                                        const ByteBuffer reply =
                                            enip::answer_datagram(adapter_, bytes, {ends.peer.ip, ends.local});
                                        if (!reply.empty() && is_allowed(allow_, ends.peer.ip))
                                            discovery_->send(reply, ends);
                                    }));
    listener_ = require(links.listen(
        loop, {.host = format_ip(options.address), .port = options.adapter.session_port},
        [this](std::unique_ptr<Stream> stream, const IpAddress& peer, std::uint16_t /*port*/) {
            accept(std::move(stream), peer);
        },
        [] { say("refused a scanner for want of a file descriptor; raise ulimit -n"); }));
}

void AdapterLink::accept(std::unique_ptr<Stream> stream, const IpAddress& peer) {
    if (!is_allowed(allow_, peer)) {
        say(fmt::format("refused {0}; to let it in, add --allow {0}", format_ip(peer)), "not allowed");
        return discard(loop_, stream);
    }
    // Forgotten sessions must not lock a processor out. An I/O connection goes on without its session.
    if (clients_.size() == most_sessions)
        drop(std::ranges::min_element(clients_, {}, &Client::last_heard));
    const auto client = clients_.insert(clients_.end(), {std::move(stream), loop_.now()});
    client->stream->start({[this, client](Bytes bytes) { receive(client, bytes); },
                           [this, client](const Closure& /*closure*/) { drop(client); }});
    client->session.emplace(adapter_, enip::Route{peer, client->stream->local_address()});
}

void AdapterLink::receive(std::list<Client>::iterator client, Bytes bytes) {
    std::optional<enip::Session>& session = client->session;
    if (!session)
        return;
    client->last_heard = loop_.now();
    if (const ByteBuffer replies = session->receive(bytes, loop_.now()); !replies.empty())
        client->stream->send(replies);
    timer_.set(adapter_.wake());
    if (session->has_ended() || client->stream->backlog() > most_unread_bytes)
        drop(client);
}

void AdapterLink::drop(std::list<Client>::iterator client) {
    discard(loop_, client->stream);
    clients_.erase(client);
}

void AdapterLink::step() {
    // If this process was held up, the packets that came meanwhile show that the scanner did not time out.
    io_->drain();
    if (const auto packet = adapter_.step(loop_.now()))
        io_->send(packet->bytes, {packet->route.local, {packet->route.scanner, packet->port}});
    timer_.set(adapter_.wake());
}

} // namespace mcm
