#include "base/text.hpp"
#include "config/import/map_columns.hpp"
#include "config/import/vendor_terms.hpp"

#include <algorithm>

namespace mcm {
namespace {

/// Whether each cell is of the kind that its column holds.
bool fits_columns(const MapSheet& sheet, const CsvRow& row) {
    const auto holds = [&](MapColumn column, auto test) {
        const std::string_view cell = sheet.cell(row, column);
        return cell.empty() || test(cell);
    };
    const auto factor = [](std::string_view cell) { return !!vendor_factor(cell); };
    return vendor_address(sheet.cell(row, MapColumn::address)) && holds(MapColumn::table, vendor_table) &&
           holds(MapColumn::type, [](std::string_view cell) { return vendor_type(cell, 1).has_value(); }) &&
           holds(MapColumn::scale, factor) && holds(MapColumn::divisor, factor) &&
           holds(MapColumn::min, vendor_number) && holds(MapColumn::max, vendor_number) &&
           holds(MapColumn::decimals, vendor_number) &&
           holds(MapColumn::uom, [](std::string_view cell) { return !vendor_number(cell); });
}

bool read_alike(const MapSheet& sheet, const CsvRow& left, const CsvRow& right) {
    return std::ranges::all_of(sheet.columns, [&](const auto& entry) {
        const MapColumn column = entry.first;
        return column == MapColumn::name || column == MapColumn::description || column == MapColumn::values ||
               sheet.cell(left, column) == sheet.cell(right, column);
    });
}

/// The rows that fit the columns once a text is joined with the `extra` cells after it.
std::vector<CsvRow> rejoined(const MapSheet& sheet, const CsvRow& row, std::size_t extra) {
    std::vector<CsvRow> readings;
    for (std::size_t index = 0; index + extra < row.cells.size() && index < sheet.headings.size(); ++index) {
        const auto is = [&](MapColumn column) { return sheet.has(column) && sheet.index_of(column) == index; };
        const bool is_text =
            is(MapColumn::name) || is(MapColumn::description) || is(MapColumn::values) || sheet.is_spare(index);
        if (!is_text || row.cells[index].empty() || vendor_number(row.cells[index]) || row.cells[index + 1].empty())
            continue;
        CsvRow reading = row;
        for (std::size_t next = 1; next <= extra; ++next)
            reading.cells[index] += ", " + row.cells[index + next];
        const auto first = reading.cells.begin() + static_cast<std::ptrdiff_t>(index + 1);
        reading.cells.erase(first, first + static_cast<std::ptrdiff_t>(extra));
        if (fits_columns(sheet, reading))
            readings.push_back(std::move(reading));
    }
    return readings;
}

/// Whether the cell too many may be the second half of a factor such as 0,5.
bool may_split_a_factor(const MapSheet& sheet, CsvRow row) {
    if (sheet.cell(row, MapColumn::scale).size() != 1)
        return false;
    const std::size_t next = sheet.index_of(MapColumn::scale) + 1;
    if (!parse_integer(MapSheet::cell(row, next)))
        return false;
    row.cells[next - 1] += "." + row.cells[next];
    row.cells.erase(row.cells.begin() + static_cast<std::ptrdiff_t>(next));
    return fits_columns(sheet, row);
}

} // namespace

void mend_ragged_rows(MapSheet& sheet, ImportedMap& result) {
    constexpr std::size_t most_extra = 16;
    const std::size_t width = sheet.headings.size();
    // Where rows leave out their last cells, a shifted row need not be longer than the headings.
    const bool uneven = std::ranges::any_of(
        sheet.rows, [&](const CsvRow& row) { return row.cells.size() < width && fits_columns(sheet, row); });
    const bool padded =
        std::ranges::all_of(sheet.rows, [&](const CsvRow& row) { return row.cells.size() != width; });
    std::vector<CsvRow> kept;
    for (CsvRow& row : sheet.rows) {
        const std::size_t extra = row.cells.size() - std::min(width, row.cells.size());
        const bool spills = std::ranges::any_of(std::span(row.cells).last(extra),
                                                [](const std::string& cell) { return !cell.empty(); });
        const bool fits = !spills && fits_columns(sheet, row);
        std::vector<CsvRow> readings;
        if (extra > 0 ? extra <= most_extra && (spills || !padded || !fits) : uneven && !fits)
            readings = rejoined(sheet, row, std::max<std::size_t>(extra, 1));
        const auto like = [&](const CsvRow& one) {
            return std::ranges::all_of(readings,
                                       [&](const CsvRow& other) { return read_alike(sheet, one, other); });
        };
        if (readings.empty() ? extra == 0 || fits || (!spills && padded) : fits && like(row)) {
            kept.push_back(std::move(row));
        } else if (!readings.empty() && !fits && like(readings.front()) && !may_split_a_factor(sheet, row)) {
            result.remark(row.line,
                          "the row has a cell too many, and was read as having a separator inside a text");
            kept.push_back(std::move(readings.back()));
        } else {
            result.remark(row.line, "row not used: it has more cells than it should, so its columns may be "
                                    "shifted; put quotes around any text that holds a separator");
        }
    }
    sheet.rows = std::move(kept);
}

} // namespace mcm
