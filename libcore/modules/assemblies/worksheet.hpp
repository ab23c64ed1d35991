#pragma once

#include "data/records/record.hpp"
#include "modules/assemblies/module_assemblies.hpp"

// What to type into Studio 5000 for a file, and where the ladder finds each value.

namespace mcm::bp {

/// A `connection` row, then a `place` row for each command, tag and status word.
std::vector<Row> worksheet_rows(const Config& config, Mapping mapping);

/// The same rows for a person.
std::string worksheet_text(std::span<const Row> rows, bool color);

} // namespace mcm::bp
