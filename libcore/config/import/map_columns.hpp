#pragma once

#include "config/import/imported_map.hpp"

namespace mcm {

/// A register map's rows, and which column is which.
struct MapSheet {
    /// Empty texts if the map has no headings.
    std::vector<std::string> headings;
    std::vector<CsvRow> rows{};
    /// The rows above the headings.
    std::vector<CsvRow> titles{};

    /// The best column for each purpose comes first. Only names fall back on the later ones.
    std::map<MapColumn, std::vector<std::size_t>> columns{};
    std::vector<std::size_t> ignored{};
    /// The questions about whole columns, which concern each row that has something in that column.
    std::vector<std::pair<std::size_t, MapQuestion>> doubts{};
    /// How many columns were known by their headings.
    std::size_t known_headings = 0;

    bool has(MapColumn column) const { return columns.contains(column); }
    std::size_t index_of(MapColumn column) const { return columns.at(column).front(); }
    bool is_spare(std::size_t index) const;

    /// Empty if there is no such column or cell, or it only holds a dash.
    std::string_view cell(const CsvRow& row, MapColumn column) const;
    static std::string_view cell(const CsvRow& row, std::size_t index);

    /// Squashed. Empty if there is no such column.
    std::string heading(MapColumn column) const;
    /// What --column takes for it: its heading, or if that would not do, its position.
    std::string label(std::size_t index) const;
    /// "--column 'scale=Factor'".
    std::string flag(MapColumn column, std::size_t index) const;
};

/// The rows, split at whichever separator gives the likeliest table.
std::vector<CsvRow> split_map(std::string_view text, const MapOptions& options);

/// Parts the rows wherever other headings start.
std::vector<std::vector<CsvRow>> split_tables(std::vector<CsvRow> rows);

/// Finds the headings, in one row or two and below any titles, and the columns by their usual names.
MapSheet find_map_columns(std::vector<CsvRow> rows, const MapOptions& options);
/// Fails if an option names a heading that none of them has.
Result<> check_headings(std::span<const MapSheet> sheets, const MapOptions& options);

/// Corrects and completes the columns by what they hold. Fails if none holds addresses.
Result<> recognise_columns(MapSheet& sheet, const MapOptions& options);

/// Finds the rows that a bare separator has shifted. Each is reported, and put right if there is only one way to do
/// so, or else removed.
void mend_ragged_rows(MapSheet& sheet, ImportedMap& result);

} // namespace mcm
