#pragma once

#include "data/database/value.hpp"
#include "engine/master/write_source.hpp"
#include "protocol/modbus/status.hpp"

#include <vector>

namespace mcm {

/// Where a read command's values land in the database.
class ReadTarget {
public:
    ReadTarget(Database& database, const Region& region) : database_(database), region_(region) {}

    /// The read fetches back what `write` sends, so it must not overwrite words that are still to be sent.
    void spare(const WriteSource& write);

    /// There are twice as many values as the region holds if the reply had four bytes a register.
    Outcome store(Words values);
    /// Fills the region, or all that the last reply filled, as `on_error` says, and returns the values used; none
    /// if it is not set.
    WordBuffer store_override(const Value& on_error);

private:
    void write(const Region& region, Words values);

    Database& database_;
    Region region_;
    /// How many values the last reply had.
    std::size_t last_count_ = 0;
    std::vector<const WriteSource*> spared_;
    /// What this read last put in each word. A word that holds anything else was set by somebody else.
    std::vector<std::optional<std::uint16_t>> stored_;
};

} // namespace mcm
