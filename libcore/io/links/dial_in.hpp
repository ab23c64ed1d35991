#pragma once

#include "io/links/stream.hpp"

namespace mcm {

/// Waits for one device that dials in, for as long as it lives. Several may wait on one address, and the greeting
/// that a device sends first then says whose it is.
class DialIn {
public:
    struct Options {
        /// Without one, it gets the devices that no other claims.
        ByteBuffer greeting;
        std::vector<Network> allow;
        /// Gets each connection, after its greeting, and must start it.
        std::function<void(std::unique_ptr<Stream>)> on_connected;
    };

    /// Throws StartError if it cannot listen.
    DialIn(Loop& loop, const Endpoint& endpoint, Options options);
    ~DialIn();
    DialIn(const DialIn&) = delete;
    DialIn& operator=(const DialIn&) = delete;

private:
    class Address;

    Options options_;
    std::shared_ptr<Address> address_;
};

} // namespace mcm
