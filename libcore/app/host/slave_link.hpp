#pragma once

#include "engine/slave/session.hpp"
#include "io/links/link_factory.hpp"
#include "io/tls/handshakes.hpp"

#include <list>

namespace mcm {

/// Joins a Server to a real link: a serial line that is reopened when it goes, or a listener and its connections.
class SlaveLink {
public:
    struct Hooks {
        /// Called before replies leave. If it says no, they stay, so that no write is acknowledged and then lost.
        std::function<bool()> may_send;
        /// Told once the link first works, or with the reason that it cannot be made to.
        std::function<void(const Result<>&)> on_ready;
        Faults* faults = nullptr;
        Tap tap{};
    };

    SlaveLink(Loop& loop, LinkFactory& links, Server& server, const Port& port, const Profile& profile,
              const Credentials& credentials, Hooks hooks);
    ~SlaveLink();
    SlaveLink(const SlaveLink&) = delete;
    SlaveLink& operator=(const SlaveLink&) = delete;

    const Server& server() const { return *server_; }
    /// The new server has the same units as the old.
    void switch_to(Server& server);

    /// Sends the reply that was held for the processor.
    void release();

    /// A deaf port drops what it receives.
    void set_deaf(bool deaf) { deaf_ = deaf; }

private:
    struct Connection;
    /// From the longest idle to the latest active.
    using Connections = std::list<std::shared_ptr<Connection>>;

    void accept(std::unique_ptr<Stream> stream, const IpAddress& ip, std::uint16_t port);
    void listen();
    void open_line();
    void attach(std::unique_ptr<Stream> stream, Caller peer);
    void admit(std::unique_ptr<Stream> stream, Caller peer);
    void step(Connection& connection) { step(connection, loop_.now()); }
    void step(Connection& connection, Instant now);
    void closed(Connection& connection, const Closure& closure);
    void drop(Connection& connection);
    void drop_idle();
    void on_timer();
    void retry_later(const std::string& why);
    void warn_of_descriptors() const;
    void warn(const std::string& message, std::string_view kind = {}) const;

    Loop& loop_;
    LinkFactory& links_;
    Server* server_;
    const Port& port_;
    const Endpoint& link_;
    Hooks hooks_;
    std::size_t max_connections_;
    std::shared_ptr<const TlsContext> credentials_;
    Connections connections_;
    std::optional<Handshakes> handshakes_;
    std::unique_ptr<Listener> listener_;
    /// Opens the port again, or closes idle connections.
    Timer timer_;
    Backoff backoff_;

    bool was_ready_ = false;
    bool line_lost_ = false;
    bool deaf_ = false;
};

} // namespace mcm
