#pragma once

#include "protocol/ethernet_ip/io_connection.hpp"

#include <functional>

namespace mcm::enip {

/// An EtherNet/IP adapter with one owner at a time: its CIP objects and its I/O connection. It does no I/O.
class Adapter {
public:
    struct Options {
        Identity identity{};
        /// The ports that we listen on.
        std::uint16_t session_port = enip::session_port;
        std::uint16_t io_port = enip::io_port;
        /// Where input goes if the scanner names no port.
        std::uint16_t scanner_port = enip::io_port;
        /// It should differ from run to run, so that packets for an earlier process match no connection.
        std::uint32_t first_id = 1;
        std::function<void(const std::string&)> notify = [](const std::string& /*message*/) {};
    };

    Adapter(Assemblies& assemblies, Options options) : assemblies_(assemblies), options_(std::move(options)) {}

    /// The list of items that answers ListIdentity.
    ByteBuffer list_identity(const Route& route) const;
    /// The list of items that answers an unconnected request. Empty if `items` hold none.
    ByteBuffer answer(std::span<const Item> items, const Route& route, Instant now);
    std::uint32_t new_id();

    /// Takes a datagram that came to the I/O port.
    void receive(Bytes datagram, const IpAddress& from, Instant now);
    /// Does what is due, and returns the packet to send, if any.
    std::optional<Datagram> step(Instant now);
    Instant wake() const;

private:
    Identity::State state() const;
    CipReply serve_identity(std::uint8_t service, std::optional<std::uint16_t> attribute) const;
    CipReply open(Reader data, const Route& route, std::uint16_t port, Instant now);
    CipReply close(Reader data);
    void drop_if_resized(Instant now);
    void lose(std::string_view why, Instant now);
    void tell(const IpAddress& scanner, std::string_view what) const;

    Assemblies& assemblies_;
    Options options_;
    std::uint32_t ids_given_ = 0;
    std::optional<IoConnection> connection_;
    /// After a connection is lost: its timeout, and when that next runs out.
    Duration silence_{};
    Instant next_miss_ = never;
};

} // namespace mcm::enip
