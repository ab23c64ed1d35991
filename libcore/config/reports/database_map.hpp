#pragma once

#include "config/model/model.hpp"
#include "data/records/record.hpp"

// Who writes and who reads each range of the database.

namespace mcm {

/// A `range` row for each use.
std::vector<Row> map_rows(const Config& config);

std::string map_text(const Config& config, bool color);
std::string map_svg(const Config& config);

} // namespace mcm
