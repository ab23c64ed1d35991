#pragma once

#include "console/station_subject.hpp"
#include "host/console_server.hpp"
#include "host/wiring.hpp"
#include "runtime/feed_input.hpp"
#include "runtime/load.hpp"

namespace mcm {

/// Polling or serving from start to end: a station, its links, its feed and its console.
class Service final : public StationSubject {
public:
    struct Options {
        /// Called at the start, and again on SIGHUP or a warm boot.
        std::function<Result<Config>()> load;
        /// False if the configuration came from standard input, which cannot be read twice.
        bool reloads = true;
        Station::Options station{};
        Wiring::Options wiring{};
        std::optional<std::string> feed{};
        /// Read the feed to its end before opening any link.
        bool feed_first = false;
        std::optional<Duration> limit{};
        std::optional<std::string> console{};
    };

    /// Throws StartError.
    Service(Runtime& runtime, Options options);
    ~Service() override;
    Service(const Service&) = delete;
    Service& operator=(const Service&) = delete;

    /// Returns whether anything failed.
    bool run();

    Station& station() override { return *station_; }
    std::string warm_boot() override;

private:
    void wire();
    void restart(Config config);

    /// Goes over to the file as it is now, with the data in hand. If that cannot be done, nothing changes.
    Result<> reload();

    Runtime& runtime_;
    Options options_;
    std::unique_ptr<Station> station_;
    std::optional<ConsoleServer> console_;
    std::optional<Wiring> wiring_;
    std::optional<FeedInput> feed_;
};

} // namespace mcm
