#pragma once

#include "protocol/modbus/status.hpp"
#include "protocol/modbus_plus/ring.hpp"

#include <array>
#include <deque>
#include <map>

namespace mcm::plus {

/// The exceptions by which a node reports a route that leads nowhere, and a slave path that is refused.
inline constexpr Status bad_route = Status::gateway_path;
inline constexpr auto bad_path = static_cast<Status>(7);

/// What the debug menu's analyzer can show, in the order of its levels.
enum class Activity : std::uint8_t {
    service,
    put_command,
    get_command,
    put_response,
    get_response,
    abort,
    configuration,
    diagnostics,
    reset,
    put_global,
    get_global,
};

/// How a node sends packets to other nodes. A segment is named by its directory; an empty name means the node's
/// own.
class Cable {
public:
    virtual ~Cable() = default;
    /// False if nobody is there.
    virtual bool send(const std::string& segment, int node, Bytes packet) = 0;
    /// The segment beyond that address, if it is a bridge.
    virtual std::optional<std::string> beyond(const std::string& segment, int node) = 0;
    /// Asks for Node::step to be called at that time.
    virtual void wake_at(Instant when) = 0;
};

/// A station of a Modbus Plus segment: its place in the ring, its master paths and its slave paths.
class Node {
public:
    struct Counters {
        unsigned failed = 0;
        unsigned retries = 0;
        unsigned no_response = 0;
        unsigned good_packets = 0;
        unsigned path_errors = 0;
        unsigned exceptions = 0;
        std::array<unsigned, path_count> master_paths{};
        std::array<unsigned, path_count> slave_paths{};
    };

    /// Any may be empty.
    struct Hooks {
        std::function<void(const Member&)> on_global{};
        std::function<void()> on_passed{};
        /// Our place in the ring has changed.
        std::function<void()> on_state{};
        std::function<void(Activity, int node, Bytes)> on_activity{};
    };

    using Ticket = std::uint32_t;

    Node(int address, std::string segment, Cable& cable, Instant now);
    Node(const Node&) = delete;
    Node& operator=(const Node&) = delete;

    int address() const { return address_; }
    const Ring& ring() const { return ring_; }
    Counters& counters() { return counters_; }
    void watch(Hooks hooks) { hooks_ = std::move(hooks); }
    void set_global(Words words) { ring_.set_global(words); }
    void set_paths(std::size_t paths) { paths_ = std::clamp<std::size_t>(paths, 1, path_count); }
    /// A PLC chooses the slave path itself when a route gives none.
    void play_plc(bool plays) { plays_plc_ = plays; }

    /// `unique` is false while another node has the same address, which keeps this one out of the ring.
    void set_unique(bool unique, Instant now);
    /// A silent node takes no part, as if its cable were pulled.
    void set_silent(bool silent, Instant now);

    /// Sends a request when a master path is free. `route` is any bridges, the node, and its slave path.
    /// `on_reply` may be called at once, or never.
    Ticket ask(std::vector<int> route, Bytes pdu, Duration timeout, std::function<void(Bytes)> on_reply,
               Instant now);
    void cancel(Ticket ticket);

    /// `server` gets each request, with the number to answer it by. Without one, requests are refused.
    void serve(std::function<void(std::uint16_t, Bytes)> server) { server_ = std::move(server); }
    void answer(std::uint16_t number, Bytes pdu);

    void receive(Bytes bytes, Instant now);
    void step(Instant now);

private:
    struct Pending {
        Ticket ticket;
        std::vector<int> route;
        ByteBuffer pdu;
        Instant deadline;
        std::function<void(Bytes)> on_reply;
    };

    void update_presence(Instant now);
    void update_paths(Instant now);
    bool dispatch(const Pending& pending);
    void broadcast(const Pending& pending, Packet packet, const std::string& segment);
    void take_request(Packet request);
    void take_reply(const Packet& reply);
    void reply_to(const Packet& request, Bytes pdu);
    void note(Activity activity, int node, Bytes bytes = {}) const;

    int address_;
    std::string segment_;
    Cable& cable_;
    Hooks hooks_;
    Ring ring_;
    PeerState last_state_ = PeerState::monitoring;
    bool unique_ = false;
    bool silent_ = false;
    bool plays_plc_ = false;
    Counters counters_;

    std::size_t paths_ = path_count;
    Ticket next_ticket_;
    std::deque<Pending> waiting_;
    std::array<std::optional<Pending>, path_count> running_;

    std::function<void(std::uint16_t, Bytes)> server_;
    /// The latest requests, by the low byte of their number.
    std::map<std::uint8_t, std::pair<std::uint16_t, Packet>> served_;
    std::uint16_t next_number_ = 0;
};

} // namespace mcm::plus
