#pragma once

#include "base/csv.hpp"
#include "register_maps/register_map.hpp"

namespace mcm {

/// A register map's rows, and which column is which.
struct MapSheet {
    std::vector<std::string> headings;
    std::vector<CsvRow> rows;
    /// The best column for each purpose comes first. Only names fall back on the later ones.
    std::map<MapColumn, std::vector<std::size_t>> columns;

    bool has(MapColumn column) const { return columns.contains(column); }

    /// Empty if there is no such column or cell, or it only holds a dash.
    std::string_view cell(const CsvRow& row, MapColumn column) const;
};

/// Finds the separator and the heading row, below any titles, and the columns by their usual names.
Result<MapSheet> find_map_columns(std::string_view text, const MapOptions& options);

} // namespace mcm
