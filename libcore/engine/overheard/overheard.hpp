#pragma once

#include "engine/analyzer/inference.hpp"
#include "engine/analyzer/wire_event.hpp"
#include "engine/console/subject.hpp"

#include <deque>

namespace mcm {

/// Presents overheard traffic to the debug menu as if a module were its master: a port for each link, a command for
/// each distinct request, and each command's values in the database.
class Overheard final : public Subject, public Watcher {
public:
    /// Gets the traffic as it passes, by port.
    using Observer = std::function<void(std::size_t, Traffic, Bytes, std::optional<Instant>)>;

    void observe(Observer observer) { observer_ = std::move(observer); }

    void saw(const WireEvent& event) override;
    void record(const Transaction& transaction) override;
    using Watcher::record;

    const Config& config() override { return inference_.config(); }
    Words database() override { return database_.words(); }
    PortSnapshot snapshot(std::size_t port) override {
        return port < ports_.size() ? ports_[port] : PortSnapshot();
    }
    std::uint64_t scan_count() override { return transactions_; }
    std::string warm_boot() override;
    void replay(std::size_t port, const std::function<void(Traffic, Bytes, std::optional<Instant>)>& show) override;

private:
    struct RecentTraffic {
        std::size_t port;
        Traffic traffic;
        ByteBuffer bytes;
        std::optional<Instant> time;
    };

    PortSnapshot& port_at(std::size_t port);

    Inference inference_;
    Database database_{generic_profile().database_words};
    std::vector<PortSnapshot> ports_;
    std::deque<RecentTraffic> recent_;
    std::uint64_t transactions_ = 0;
    Observer observer_;
};

} // namespace mcm
