#pragma once

#include "io/tls/tls_stream.hpp"

#include <list>

namespace mcm {

/// The clients of a slave that have yet to show who they are. They have their own limits, and take no place of one
/// that has.
class Handshakes {
public:
    using OnDone = std::function<void(std::unique_ptr<TlsStream>, const std::string& peer)>;

    Handshakes(Loop& loop, const TlsContext& context, OnDone on_done,
               std::function<void(const std::string&)> on_failure)
        : loop_(loop), context_(context), on_done_(std::move(on_done)), on_failure_(std::move(on_failure)),
          timer_(loop, [this] { expire(); }) {}

    void add(std::unique_ptr<Stream> stream, const std::string& peer);

private:
    struct Pending {
        std::unique_ptr<TlsStream> stream;
        std::string peer;
        Instant deadline;
    };

    void drop(std::list<Pending>::iterator pending, const std::string& why);
    void expire();

    Loop& loop_;
    const TlsContext& context_;
    OnDone on_done_;
    std::function<void(const std::string&)> on_failure_;
    std::list<Pending> pending_;
    Timer timer_;
};

} // namespace mcm
