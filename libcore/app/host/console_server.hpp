#pragma once

#include "engine/console/menu.hpp"
#include "io/links/local_socket.hpp"

#include <list>

namespace mcm {

/// Offers the debug menu on a Unix socket. The other end is a plain terminal: keys in, text out. What a slow one
/// cannot take of the analyzer is dropped, so that it never delays the bus.
class ConsoleServer {
public:
    static constexpr std::size_t most_clients = 16;

    /// Throws StartError.
    ConsoleServer(Loop& loop, const std::string& path, Subject& subject);
    ~ConsoleServer();
    ConsoleServer(const ConsoleServer&) = delete;
    ConsoleServer& operator=(const ConsoleServer&) = delete;

    void show(std::size_t port, Traffic traffic, Bytes bytes);
    void show(unsigned level, std::string_view message);
    bool is_watched() const { return !clients_.empty(); }

private:
    class Client;

    Loop& loop_;
    Subject& subject_;
    std::list<std::unique_ptr<Client>> clients_;
    Timer reaper_;
    LocalListener listener_;
};

} // namespace mcm
