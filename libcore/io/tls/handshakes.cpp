#include "io/tls/handshakes.hpp"

namespace mcm {

namespace {

constexpr Duration handshake_limit = 5s;
constexpr std::size_t most_handshakes = 512;

} // namespace

void Handshakes::add(std::unique_ptr<Stream> stream, const std::string& peer) {
    if (pending_.size() == most_handshakes)
        drop(pending_.begin(), fmt::format("{} gave way, since {} TLS handshakes are under way",
                                           pending_.front().peer, most_handshakes));
    const auto pending = pending_.insert(
        pending_.end(), {std::make_unique<TlsStream>(std::move(stream), context_, peer, std::nullopt), peer,
                         loop_.now() + handshake_limit});
    pending->stream->start({.on_bytes = [](Bytes /*bytes*/) {},
                            .on_closed = [this, pending](const Closure& closure) { drop(pending, closure.why); },
                            .on_open =
                                [this, pending] {
                                    Pending done = std::move(*pending);
                                    pending_.erase(pending);
                                    on_done_(std::move(done.stream), done.peer);
                                }});
    timer_.set(pending_.front().deadline);
}

void Handshakes::drop(std::list<Pending>::iterator pending, const std::string& why) {
    on_failure_(why);
    pending->stream->close();
    loop_.retire(std::move(pending->stream));
    pending_.erase(pending);
}

void Handshakes::expire() {
    while (!pending_.empty() && pending_.front().deadline <= loop_.now())
        drop(pending_.begin(), fmt::format("{} did not finish its TLS handshake within {}", pending_.front().peer,
                                           format_duration(handshake_limit)));
    timer_.set(pending_.empty() ? never : pending_.front().deadline);
}

} // namespace mcm
