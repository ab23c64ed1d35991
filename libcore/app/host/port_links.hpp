#pragma once

#include "app/host/master_link.hpp"
#include "app/host/slave_link.hpp"
#include "app/runtime/runtime.hpp"
#include "engine/gateway/station.hpp"
#include "engine/master/relay.hpp"

namespace mcm {

/// Shows each frame on standard error, as --trace does.
void trace_traffic(WallTime time, std::string_view port, Traffic traffic, Bytes bytes);

inline bool listens(const Port& port) {
    return port.link && port.link->is_network() && (!port.is_master() || port.master.listen);
}

/// Gives each port of a Station its links. They can go on to serve the station that replaces it.
class PortLinks {
public:
    struct Options {
        LinkFactory* factory = &system_links();
        bool trace = false;
        /// Say where each slave port is serving.
        bool announces = false;
        /// A slave's port that cannot be opened is tried again, as an adapter that was unplugged would be.
        bool patient = false;
        Faults* faults = nullptr;
        /// Gets all the traffic, by the port's index.
        std::function<void(std::size_t, Traffic, Bytes)> observer{};
        /// Told when a limited number of scans has run.
        std::function<void()> on_done{};
        /// Outlives the links, since a reply to a request on an old one may come on its successor. By place.
        std::shared_ptr<std::map<std::string, LineHistory>> histories =
            std::make_shared<std::map<std::string, LineHistory>>();
    };

    /// Throws StartError, here or from the loop, if a slave port cannot be opened.
    PortLinks(Runtime& runtime, Station& station, Credentials credentials, Options options);
    ~PortLinks();
    PortLinks(const PortLinks&) = delete;
    PortLinks& operator=(const PortLinks&) = delete;

    /// Whether one of the ports listens on that TCP or UDP port.
    bool holds(const Endpoint& wanted) const;

    /// A port that has the same name and settings keeps its links, with their clients and all that they have
    /// learnt. The others are closed and opened. The old station must still exist. Throws as the constructor does.
    void switch_to(Station& station, Credentials credentials);

    /// Null for a port that is no slave running here.
    SlaveLink* slave(std::size_t port) { return ports_[port]->slave.get(); }

private:
    struct Polled {
        explicit Polled(Scheduler& first) : scheduler(&first), relay(first) {}

        Scheduler* scheduler;
        Relay relay;
        std::optional<MasterLink> link;
    };

    struct Links {
        /// The port without its tags and commands. The links refer to this, and not to the station's.
        Port settings;
        std::size_t index = 0;
        /// By scheduler.
        std::vector<std::unique_ptr<Polled>> polled{};
        std::unique_ptr<SlaveLink> slave{};
    };

    std::unique_ptr<Links> take_over(const Station& station, std::size_t port, const Credentials& credentials);
    void close(std::unique_ptr<Polled> polled) const;
    void close_all();
    Tap tap_for(const Links& links) const;
    void wake_link(Links& links, std::size_t scheduler);
    void open_slave(Links& links);
    void after_polling(const Scheduler& scheduler);

    Runtime& runtime_;
    Station* station_;
    Credentials credentials_;
    Options options_;
    std::vector<std::unique_ptr<Links>> ports_;
    Timer status_publisher_;
    Timer done_check_;
    Instant next_publication_{};
};

} // namespace mcm
