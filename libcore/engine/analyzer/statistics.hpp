#pragma once

#include "base/trend.hpp"
#include "engine/analyzer/wire_event.hpp"

#include <map>
#include <set>

namespace mcm {

/// Durations in bounded memory, to within 1%.
class Histogram {
public:
    void add(Duration duration);
    bool empty() const { return count_ == 0; }

    std::uint64_t count() const { return count_; }
    std::uint64_t count_above(Duration limit) const;
    /// The duration that this share of the samples does not exceed.
    Duration percentile(double share) const;

private:
    struct Bucket {
        std::uint64_t count = 0;
        Duration largest{};
    };
    std::map<int, Bucket> buckets_;
    std::uint64_t count_ = 0;
};

/// Counts each unit's requests, failures and latencies, and suggests likely causes of trouble.
class Statistics final : public Watcher {
public:
    static constexpr std::size_t most_units = 4096;

    /// Lets the bus load be worked out from the bytes' time on the wire.
    void set_line(const SerialFormat& line) { line_ = line; }

    void saw(const WireEvent& event) override;
    void record(const Transaction& transaction) override;
    void record(const Row& row) override;
    using Watcher::record;

    /// A `summary` row for each unit, a `bus` row, and a `cause` row for each likely cause of trouble.
    std::vector<Row> rows() const;
    std::string text(bool color) const;

    /// What has been heard so far. The difference of two gives rates.
    struct Totals {
        std::uint64_t requests = 0;
        std::uint64_t bytes = 0;
        std::uint64_t noise_bytes = 0;
        std::uint64_t orphans = 0;
        /// How long the line carried bytes, or if its rate is unknown, how long requests were pending.
        Duration used{};
        Duration span{};
    };

    Totals totals() const;
    /// A line for each unit, under its heading, with the trend of its reply time.
    std::vector<std::string> unit_lines(std::size_t width, bool color) const;
    std::vector<Row> causes() const;

private:
    struct UnitCounts {
        std::uint64_t requests = 0;
        std::uint64_t replies = 0;
        std::uint64_t timeouts = 0;
        std::uint64_t exceptions = 0;
        std::uint64_t crc_errors = 0;
        /// Replies that came after the master had sent its next request, and the slowest of those.
        std::uint64_t late = 0;
        Duration latest{};
        Status last_exception = Status::ok;
        Histogram latency;
        Trend trend;
    };

    std::optional<double> load() const;
    void note_quirks(std::span<const Field> fields);
    Row bus_row() const;
    void note_time(WallTime time);
    void add_line_causes(std::vector<Row>& found) const;
    static void add_unit_causes(const std::string& name, const UnitCounts& counts, std::vector<Row>& found);

    /// By server, which on a bus is empty, and unit.
    std::map<std::pair<std::string, Unit>, UnitCounts> units_;
    /// The hosts that have written to each server, up to two.
    std::map<std::string, std::set<std::string>> writers_;
    std::map<Quirk, std::uint64_t> quirks_;
    std::optional<SerialFormat> line_;
    Stamp last_;
    /// From the first byte to the last, without the clock's steps back.
    Duration span_{};
    std::uint64_t clock_steps_ = 0;
    Duration largest_step_{};
    /// That of the first traffic.
    Route route_;
    Duration busy_{};
    std::uint64_t frames_ = 0;
    std::uint64_t bytes_ = 0;
    std::uint64_t noise_bytes_ = 0;
    std::uint64_t corrupt_ = 0;
    std::uint64_t orphans_ = 0;
    std::uint64_t requests_ = 0;
    std::uint64_t interruptions_ = 0;
    std::uint64_t uncounted_ = 0;
};

} // namespace mcm
