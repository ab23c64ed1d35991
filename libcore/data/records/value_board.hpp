#pragma once

#include "base/trend.hpp"
#include "data/records/record_rows.hpp"

#include <map>

namespace mcm {

/// The latest values, each request and tag in a place of its own, for a screen that is redrawn. A value that
/// differs from the one before has a star, and one that has been moving has its trend.
class ValueBoard {
public:
    /// `key` tells the request from all others.
    void record(const std::string& key, const Transaction& transaction);
    void record(const TagReading& tag);

    std::size_t size() const { return entries_.size(); }
    bool has(const std::string& key) const { return index_.contains(key); }

    struct Drawing {
        std::string heading;
        std::vector<std::string> lines;
        /// The entries that were not drawn at all.
        std::size_t left_out = 0;
    };

    /// Stops at the first entry that takes it past `enough` lines.
    Drawing draw(std::size_t width, std::size_t enough, bool color) const;

private:
    struct Shown {
        std::string address;
        std::string text;
        std::optional<double> number;
        bool changed = false;
    };
    struct Entry {
        GridRow row;
        std::vector<Shown> values{};
        /// One for each value, unless those are too many to have room. They outlast a failure.
        std::vector<Trend> trends{};
    };

    void set(const std::string& key, Entry entry);
    static void add_lines(const Entry& entry, std::size_t room, std::vector<GridRow>& lines);

    Grid grid_{table::record_headings()};
    std::map<std::string, std::size_t> index_;
    std::vector<Entry> entries_;
    /// The room that the values ask for, up to a limit.
    std::size_t widest_value_ = 0;
};

} // namespace mcm
