#pragma once

#include "config/model/model.hpp"
#include "data/records/json_reader.hpp"
#include "data/records/record.hpp"

#include <map>

namespace mcm {

/// Works out the command list that would make the requests which were overheard.
class Inference {
public:
    static constexpr std::size_t most_commands = 20'000;

    /// Stands for the link of records that name none.
    static constexpr std::string_view unknown_link = "rtu:/dev/ttyUSB0";

    /// A command of the list.
    struct Place {
        std::size_t port;
        std::size_t command;
    };

    /// Empty for a request that no command can make, or one past the limit.
    std::optional<Place> observe(const Transaction& transaction);

    /// The same from a transaction record, which goes on to `then` if a command makes it. Records of other types
    /// are ignored.
    Result<> observe(JsonRecord& record, const std::function<void(Place, const Transaction&)>& then = {});

    /// A port for each link, and each command with its own range of the database while there is room. Reads have
    /// the median of their intervals; writes are off.
    const Config& config();

    /// The port that has this link, made if need be.
    std::optional<std::size_t> port_for(std::string_view link);
    std::optional<Region> region_at(Place place) const;

    bool has_unknown_link() const { return ports_.contains(""); }
    std::size_t left_out() const { return left_out_; }

private:
    struct History {
        Place place;
        std::size_t seen = 0;
        std::size_t succeeded = 0;
        std::optional<WallTime> last{};
        /// The latest intervals between requests, in a ring buffer.
        std::vector<Duration> gaps{};
    };

    void describe(const History& history);

    Config config_{.module = {.name = "Inferred from traffic"}};
    std::map<std::string, std::size_t, std::less<>> ports_;
    /// By port, unit, function, address and count.
    std::map<std::tuple<std::size_t, Unit, Function, std::uint16_t, std::size_t>, History> histories_;
    std::size_t next_word_ = 0;
    std::size_t left_out_ = 0;
};

} // namespace mcm
