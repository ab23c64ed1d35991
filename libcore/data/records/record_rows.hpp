#pragma once

// A record as a row of a table for people.

#include "base/grid.hpp"
#include "data/records/record.hpp"

namespace mcm::table {

enum Column : std::uint8_t {
    time,
    port,
    client,
    name,
    unit,
    function,
    address,
    status,
    ms,
    value,
    hex,
    column_count
};

std::vector<std::string> record_headings();
GridRow row_of(const Transaction& transaction);
GridRow row_of(const TagReading& tag);
/// A row of another type, in the columns of transactions.
GridRow row_of(const Row& record);

} // namespace mcm::table
