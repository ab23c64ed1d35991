#include "register_maps/map_columns.hpp"

#include "base/text.hpp"
#include "register_maps/vendor_terms.hpp"

namespace mcm {
namespace {

/// The usual headings for each MapColumn, squashed, the likeliest first.
constexpr std::array<std::string_view, map_column_names.size()> usual_headings{
    "name tagname tag variablename registername pointname parametername signalname volttronpointname "
    "objectdesignation designation variable "
    "parameter point signal label measurement quantity item datapoint bezeichnung documentedname",
    "address modbusaddress registeraddress startaddress pointaddress addr register registernumber registerno regno "
    "modbusregister startregister "
    "reg regaddr adresse reference addressdec decimaladdress dec addresshex hexaddress hex offset",
    "table registertype regtype modbustable objecttype functioncode function func fc functioncodes modbusfunction "
    "readfunction area bank",
    "datatype type format dataformat valuetype encoding datentyp typ",
    "scale scalefactor scaling scalingfactor multiplier factor faktor resolution transform coefficient ratio",
    "divisor divider divideby divisorfactor gain",
    "decimals decimalplaces",
    "valueoffset",
    "uom unit units engineeringunits engunits unitofmeasure einheit",
    "length registers size words registercount numberofregisters noofregisters count len",
    "order wordorder byteorder endianness endian",
    "description desc comment comments notes note remarks beschreibung",
};

constexpr std::size_t deepest_heading = 40;

/// A heading is known by its whole text, or by what stands before a bracket: "Address (dec)".
std::optional<std::size_t> find_heading(const std::vector<std::string>& headings, std::string_view wanted) {
    for (const bool whole : {true, false})
        for (std::size_t index = 0; index < headings.size(); ++index)
            if (squash(whole ? headings[index] : headings[index].substr(0, headings[index].find_first_of("(["))) ==
                wanted)
                return index;
    return std::nullopt;
}

void assign_columns(MapSheet& sheet, const MapOptions& options) {
    std::vector<bool> taken(sheet.headings.size());
    for (const auto& [column, heading] : options.columns) {
        const auto position = parse_integer(heading);
        const auto index = position ? std::optional(static_cast<std::size_t>(*position - 1))
                                    : find_heading(sheet.headings, squash(heading));
        if (!index || *index >= taken.size())
            continue;
        sheet.columns[column] = {*index};
        taken[*index] = true;
    }
    for (std::size_t purpose = 0; purpose < usual_headings.size(); ++purpose) {
        const auto column = static_cast<MapColumn>(purpose);
        if (options.columns.contains(column))
            continue;
        for (const std::string_view usual : words_of(usual_headings[purpose])) {
            const auto index = find_heading(sheet.headings, usual);
            if (!index || taken[*index] || (sheet.has(column) && column != MapColumn::name))
                continue;
            sheet.columns[column].push_back(*index);
            taken[*index] = true;
        }
    }
}

/// "Type" may head the tables, and "Register Type" the types. What stands below decides.
void settle_by_content(MapSheet& sheet, const MapOptions& options) {
    const auto mostly = [&sheet](MapColumn column, auto is_kind) {
        return sheet.has(column) && 2 * std::ranges::count_if(sheet.rows, [&](const CsvRow& row) {
                                        return is_kind(sheet.cell(row, column));
                                    }) > std::ssize(sheet.rows);
    };
    const auto is_table = [](std::string_view cell) {
        return !parse_real(cell) && vendor_table(cell) && !vendor_type(cell, 1);
    };
    const auto is_type = [](std::string_view cell) { return !vendor_table(cell) && vendor_type(cell, 1); };
    if (options.columns.contains(MapColumn::type) || options.columns.contains(MapColumn::table))
        return;
    if (!sheet.has(MapColumn::table) && mostly(MapColumn::type, is_table))
        sheet.columns[MapColumn::table] = sheet.columns.extract(MapColumn::type).mapped();
    else if (!sheet.has(MapColumn::type) && mostly(MapColumn::table, is_type))
        sheet.columns[MapColumn::type] = sheet.columns.extract(MapColumn::table).mapped();
    else if (const auto spare = find_heading(sheet.headings, "type");
             spare && !sheet.has(MapColumn::table) && sheet.columns[MapColumn::type].front() != *spare) {
        sheet.columns[MapColumn::table] = {*spare};
        if (!mostly(MapColumn::table, is_table))
            sheet.columns.erase(MapColumn::table);
    }
}

} // namespace

std::string_view MapSheet::cell(const CsvRow& row, MapColumn column) const {
    const auto found = columns.find(column);
    for (const std::size_t index :
         found != columns.end() ? std::span(found->second) : std::span<const std::size_t>()) {
        const std::string_view text = index < row.cells.size() ? std::string_view(row.cells[index]) : "";
        if (text.find_first_not_of("-/") != std::string_view::npos && lower(text) != "n/a" &&
            text != "\xE2\x80\x93")
            return text;
    }
    return {};
}

Result<MapSheet> find_map_columns(std::string_view text, const MapOptions& options) {
    MapSheet best;
    char best_separator = ',';
    std::size_t heading_row = 0;
    for (const char separator : {',', ';', '\t', '|'}) {
        const std::vector<CsvRow> rows = parse_csv(text.substr(0, 65536), separator);
        for (std::size_t index = 0; index < std::min(rows.size(), deepest_heading); ++index) {
            MapSheet candidate{rows[index].cells};
            assign_columns(candidate, options);
            if (!candidate.has(MapColumn::address) || candidate.columns.size() <= best.columns.size())
                continue;
            best = std::move(candidate);
            best_separator = separator;
            heading_row = index;
        }
    }
    if (best.columns.empty())
        return fail("no row has a heading for addresses; name it with --column address=HEADING, or give its "
                    "position from 1");
    for (const auto& [column, heading] : options.columns)
        if (!best.has(column))
            return fail("--column: {}",
                        unknown("heading", heading,
                                std::vector<std::string_view>(best.headings.begin(), best.headings.end()))
                            .message);

    best.rows = parse_csv(text, best_separator);
    // A file whose columns were all given by position may have no headings at all.
    const bool headed = !vendor_address(best.cell(best.rows[heading_row], MapColumn::address));
    best.rows.erase(best.rows.begin(),
                    best.rows.begin() + static_cast<std::ptrdiff_t>(heading_row + (headed ? 1 : 0)));
    std::erase_if(best.rows,
                  [&](const CsvRow& row) { return row.is_blank() || (headed && row.cells == best.headings); });
    settle_by_content(best, options);
    return best;
}

} // namespace mcm
