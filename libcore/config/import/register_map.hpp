#pragma once

#include "config/import/imported_map.hpp"

namespace mcm {

inline constexpr std::size_t most_map_rows = 200'000;
inline constexpr std::size_t most_map_columns = 256;
inline constexpr std::size_t most_map_tables = 1000;

/// Turns a vendor's CSV or TSV into a master port with a tag for each row.
Result<ImportedMap> import_register_map(std::string_view text, const MapOptions& options);

struct Worksheet {
    std::string name;
    std::vector<CsvRow> rows;
};

/// The same for the sheet that the options name, or the only one that holds a map.
Result<ImportedMap> import_worksheets(std::span<const Worksheet> sheets, const MapOptions& options);

} // namespace mcm
