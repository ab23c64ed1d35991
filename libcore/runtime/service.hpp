#pragma once

#include "runtime/feed_input.hpp"
#include "runtime/load.hpp"
#include "runtime/wiring.hpp"

namespace mcm {

/// Polling or serving from start to end: a station, its links and its feed.
class Service {
public:
    struct Options {
        std::function<Result<Config>()> load;
        Station::Options station{};
        Wiring::Options wiring{};
        std::optional<std::string> feed{};
        /// Read the feed to its end before opening any link.
        bool feed_first = false;
        std::optional<Duration> limit{};
    };

    /// Throws StartError.
    Service(Runtime& runtime, Options options);

    /// Returns whether anything failed.
    bool run();

private:
    void wire();

    Runtime& runtime_;
    Options options_;
    std::unique_ptr<Station> station_;
    std::optional<Wiring> wiring_;
    std::optional<FeedInput> feed_;
};

} // namespace mcm
