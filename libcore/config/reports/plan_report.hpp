#pragma once

#include "config/model/model.hpp"
#include "data/records/record.hpp"

namespace mcm {

/// What the master ports will send: a `request` row for each request, then a `scan` row, for each link.
std::vector<Row> plan_rows(const Config& config, std::optional<Duration> latency);

/// The same rows for a person.
std::string plan_text(std::span<const Row> rows, bool color);

} // namespace mcm
