#pragma once

#include "io/links/link_factory.hpp"
#include "protocol/ethernet_ip/session.hpp"

#include <list>

namespace mcm {

/// Gives an EtherNet/IP adapter its sockets and its clock.
class AdapterLink {
public:
    struct Options {
        enip::Adapter::Options adapter{};
        IpAddress address{};
        std::vector<Network> allow{};
    };

    /// Throws StartError.
    AdapterLink(Loop& loop, LinkFactory& links, enip::Assemblies& assemblies, const Options& options);

private:
    struct Client {
        std::unique_ptr<Stream> stream;
        Instant last_heard;
        std::optional<enip::Session> session{};
    };

    void accept(std::unique_ptr<Stream> stream, const IpAddress& peer);
    void receive(std::list<Client>::iterator client, Bytes bytes);
    void drop(std::list<Client>::iterator client);
    void step();

    Loop& loop_;
    std::vector<Network> allow_;
    enip::Adapter adapter_;
    Timer timer_;
    std::list<Client> clients_;
    std::unique_ptr<DatagramSocket> io_;
    std::unique_ptr<DatagramSocket> discovery_;
    std::unique_ptr<Listener> listener_;
};

} // namespace mcm
