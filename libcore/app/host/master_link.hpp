#pragma once

#include "engine/master/client.hpp"
#include "io/links/dial_in.hpp"
#include "io/links/link_factory.hpp"
#include "io/tls/context.hpp"

namespace mcm {

/// How a port's keys say that its serial line is to be driven.
LineOptions line_options(const Port& port);

/// Joins a Client to a real link.
class MasterLink {
public:
    /// `after_step` is told each time the client has been given something to do.
    MasterLink(Loop& loop, LinkFactory& links, const Endpoint& endpoint, const Port& port,
               const Credentials& credentials, RequestSource& source, PortCounters& counters, const Tap& tap,
               std::function<void()> after_step = {});

    /// The source has new work.
    void wake() { timer_.soon(); }

    void count_in(PortCounters& counters) { client_.count_in(counters); }

    /// The link last failed in a way that waiting will not cure.
    bool unusable() const { return unusable_; }

    LineHistory& history() { return client_.history(); }
    /// The same for every link to one line or server, whatever its settings.
    std::string place() const {
        return endpoint_.is_serial() ? endpoint_.path : format_peer(endpoint_.host, endpoint_.port);
    }

private:
    void step();
    void open(std::unique_ptr<Stream> stream);
    void connect();
    void take_dial_in(std::unique_ptr<Stream> stream);

    Loop& loop_;
    LinkFactory& links_;
    Endpoint endpoint_;
    LineOptions line_;
    std::shared_ptr<const TlsContext> credentials_;
    Tap tap_;
    Client client_;
    std::function<void()> after_step_;
    Timer timer_;
    std::unique_ptr<Stream> stream_;
    std::optional<DialIn> dial_in_;
    bool unusable_ = false;
};

} // namespace mcm
