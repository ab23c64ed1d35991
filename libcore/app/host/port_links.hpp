#pragma once

#include "app/host/master_link.hpp"
#include "app/host/slave_link.hpp"
#include "app/runtime/runtime.hpp"
#include "engine/gateway/station.hpp"

namespace mcm {

/// Shows each frame on standard error, as --trace does.
void trace_traffic(WallTime time, std::string_view port, Traffic traffic, Bytes bytes);

/// Gives each port of a Station its links, for as long as it lives.
class PortLinks {
public:
    struct Options {
        LinkFactory* factory = &system_links();
        bool trace = false;
        /// Say where each slave port is serving.
        bool announces = false;
        /// A slave's serial port that cannot be opened is tried again, as one that was unplugged would be.
        bool patient = false;
        Faults* faults = nullptr;
        /// Gets all the traffic, by the port's index.
        std::function<void(std::size_t, Traffic, Bytes)> observer{};
        /// Told when a limited number of scans has run.
        std::function<void()> on_done{};
        /// Outlives the links, since a reply to a request on an old one may come on its successor.
        std::shared_ptr<std::map<std::string, UnansweredRequests>> unanswered =
            std::make_shared<std::map<std::string, UnansweredRequests>>();
    };

    /// Throws StartError, here or from the loop, if a slave port cannot be opened.
    PortLinks(Runtime& runtime, Station& station, Credentials credentials, Options options);
    ~PortLinks();
    PortLinks(const PortLinks&) = delete;
    PortLinks& operator=(const PortLinks&) = delete;

    /// Null for a port that is no slave running here.
    SlaveLink* slave(std::size_t port) { return ports_[port].slave.get(); }

private:
    struct Links {
        std::vector<std::unique_ptr<MasterLink>> schedulers;
        std::unique_ptr<SlaveLink> slave;
    };

    Tap tap_for(std::size_t port) const;
    void wake_link(std::size_t port, std::size_t scheduler);
    void open_slave(std::size_t port);
    void after_polling(const Scheduler& scheduler);

    Runtime& runtime_;
    Station& station_;
    Credentials credentials_;
    Options options_;
    std::vector<Links> ports_;
    Timer status_publisher_;
    Timer done_check_;
    Instant next_publication_{};
};

} // namespace mcm
