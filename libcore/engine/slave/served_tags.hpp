#pragma once

#include "engine/slave/unit_tables.hpp"
#include "protocol/modbus/status.hpp"
#include <set>

namespace mcm {

/// What slaves' tags add to plain tables: signals, values that may not be written, and for a strict port, the only
/// addresses and values that there are.
class ServedTags {
public:
    struct Entry {
        const Port* port;
        const Tag* tag;
        UnitTables* tables;
        Region region;
        /// The region is the tag's scale factor, and not its value.
        bool is_factor;
        bool has_signal = false;
    };

    /// `elapsed` is the time that signals follow.
    explicit ServedTags(std::function<Duration()> elapsed) : elapsed_(std::move(elapsed)) {}

    /// Ports share their tables, so each sees the tags of all.
    /// A linked tag shows its device, and not its signal.
    void add(const Port& port, UnitTables& tables, const std::function<bool(const Tag&)>& is_linked);
    bool concerns(const Port& port) const { return port.slave.strict || has_signals_ || has_read_only_; }

    /// Whether tags define all of the place.
    bool defines(const UnitTables::Place& place) const;

    /// Works out the signals at a place that is about to be read.
    void refresh(const UnitTables::Place& place);

    /// The exception, if any, for a write of these values.
    Status check_write(const UnitTables::Place& place, Words values, bool strict) const;

    /// Those that overlap the place, in order.
    std::vector<const Entry*> entries_at(const UnitTables::Place& place) const;

private:
    std::function<Duration()> elapsed_;
    /// By store and first bit.
    std::multimap<std::pair<const Database*, std::size_t>, Entry> entries_;
    /// The same for the places that tags name as their `valid_if`.
    std::set<std::pair<const Database*, std::size_t>> vouchers_;
    std::size_t longest_bits_ = 0;
    bool has_signals_ = false;
    bool has_read_only_ = false;
};

} // namespace mcm
