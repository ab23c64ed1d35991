#include "config/import/map_columns.hpp"

#include "base/text.hpp"
#include "config/import/register_map.hpp"
#include "config/import/vendor_terms.hpp"

#include <algorithm>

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
    "readfunction fcread readfc area bank",
    "datatype type format dataformat valuetype encoding datentyp typ sizeofvariable",
    "scale scalefactor scaling scalingfactor multiplier factor faktor resolution transform coefficient ratio sf "
    "auflosung",
    "divisor divider divideby divisorfactor gain teiler",
    "decimals decimalplaces decimales decimali decimalen kommastellen nachkommastellen dezimalstellen",
    "valueoffset",
    "uom unit units engineeringunits engunits unitofmeasure einheit unite unita unidad eenheid",
    "length registers size words registercount numberofregisters noofregisters count len bytes qty",
    "order wordorder byteorder endianness endian",
    "description desc comment comments notes note remarks beschreibung",
    "exponent poweroften",
    "",
    "signed sign signedness signe segno consegno signo consigno vorzeichen",
    "bit bitno bitnumber bitposition bitindex",
    "access rw readwrite writeread writable writeable readonly zugriff",
    "min minimum minvalue minimumvalue lowerlimit engmin englow eumin scaledmin scaledlow",
    "max maximum maxvalue maximumvalue upperlimit engmax enghigh eumax scaledmax scaledhigh",
    "range valuerange settingrange datarange limits wertebereich",
    "values enum enumeration states options coding",
    "rawmin rawlow",
    "rawmax rawhigh",
};

constexpr std::size_t deepest_heading = 40;

/// A heading is known by its whole text, by what stands before a bracket, as in "Address (dec)", or by its lower
/// row.
class HeadingIndex {
public:
    explicit HeadingIndex(const std::vector<std::string>& headings) : headings_(headings) {
        for (const std::string& heading : headings) {
            forms_[0].push_back(squash(heading));
            forms_[1].push_back(squash(heading.substr(0, heading.find_first_of("(["))));
            const auto parts = split(heading, '\t');
            forms_[2].push_back(parts.size() == 2 ? squash(parts[1]) : "");
            forms_[3].push_back(parts.size() == 2 ? squash(parts[0]) : "");
        }
    }

    std::optional<std::size_t> usual(std::string_view wanted, const MapSheet& sheet) const {
        for (const auto& form : forms_)
            for (std::size_t index = 0; index < form.size(); ++index)
                if (form[index] == wanted && sheet.is_spare(index))
                    return index;
        return std::nullopt;
    }

    std::optional<std::size_t> given(std::string_view text, const MapSheet& sheet) const {
        if (const auto position = parse_integer(text))
            return position >= 1 && position <= std::ssize(headings_)
                       ? std::optional(static_cast<std::size_t>(*position - 1))
                       : std::nullopt;
        for (std::size_t index = 0; index < headings_.size(); ++index)
            if (collapsed(headings_[index]) == text)
                return index;
        return squash(text).empty() ? std::nullopt : usual(squash(text), sheet);
    }

private:
    const std::vector<std::string>& headings_;
    std::array<std::vector<std::string>, 4> forms_;
};

MapSheet with_headings(std::vector<std::string> headings, const MapOptions& options) {
    MapSheet sheet{std::move(headings)};
    sheet.headings.resize(std::min(sheet.headings.size(), most_map_columns));
    const HeadingIndex headings_by(sheet.headings);
    for (const auto& [column, heading] : options.columns) {
        if (const auto index = heading.empty() ? std::nullopt : headings_by.given(heading, sheet)) {
            sheet.columns[column] = {*index};
            sheet.known_headings += parse_integer(heading) ? 0U : 1U;
        }
    }
    for (const std::string& heading : options.ignored)
        if (const auto index = headings_by.given(heading, sheet))
            sheet.ignored.push_back(*index);
    for (std::size_t purpose = 0; purpose < usual_headings.size(); ++purpose) {
        const auto column = static_cast<MapColumn>(purpose);
        const auto chosen = options.columns.find(column);
        if (chosen != options.columns.end() && sheet.has(column))
            continue;
        for (const std::string_view usual : words_of(usual_headings[purpose])) {
            const auto index = headings_by.usual(usual, sheet);
            if (!index || (sheet.has(column) && column != MapColumn::name))
                continue;
            sheet.known_headings += sheet.has(column) ? 0U : 1U;
            sheet.columns[column].push_back(*index);
        }
        if (chosen != options.columns.end() && chosen->second.empty() && sheet.has(column)) {
            sheet.ignored.push_back(sheet.index_of(column));
            sheet.columns.erase(column);
        }
    }
    return sheet;
}

std::size_t filled_cells(const CsvRow& row) {
    return row.cells.size() - static_cast<std::size_t>(std::ranges::count(row.cells, ""));
}

bool holds_a_number(const CsvRow& row) {
    return std::ranges::any_of(row.cells, [](const std::string& cell) { return vendor_address(cell).has_value(); });
}

/// Two rows as one, with a tab between the parts. An upper heading also covers the empty cells to its right.
std::vector<std::string> stacked(const CsvRow& upper, const CsvRow& lower_row) {
    std::vector<std::string> headings;
    std::string_view above;
    for (std::size_t index = 0; index < std::max(upper.cells.size(), lower_row.cells.size()); ++index) {
        const std::string_view below = MapSheet::cell(lower_row, index);
        if (!MapSheet::cell(upper, index).empty() || below.empty())
            above = MapSheet::cell(upper, index);
        if (above == below)
            headings.emplace_back(above);
        else
            headings.push_back(above.empty() || below.empty() ? fmt::format("{}{}", above, below)
                                                              : fmt::format("{}\t{}", above, below));
    }
    return headings;
}

struct Layout {
    MapSheet sheet;
    std::size_t first_heading = 0;
    std::size_t first_data = 0;
};

/// With no heading that is known, the data start at the first full row that holds a number.
Layout layout_by_shape(const std::vector<CsvRow>& rows, const MapOptions& options) {
    const auto data =
        std::ranges::find_if(rows, [](const CsvRow& row) { return filled_cells(row) > 1 && holds_a_number(row); });
    if (data == rows.end())
        return {};
    const auto first = static_cast<std::size_t>(data - rows.begin());
    if (first > 0 && filled_cells(rows[first - 1]) > 1 && 2 * filled_cells(rows[first - 1]) >= filled_cells(*data))
        return {with_headings(rows[first - 1].cells, options), first - 1, first};
    std::map<std::size_t, std::size_t> widths;
    for (const CsvRow& row : std::span(rows).subspan(first))
        ++widths[row.cells.size()];
    const auto usual = std::ranges::max_element(widths, {}, [](const auto& entry) { return entry.second; });
    return {with_headings(std::vector<std::string>(usual->first), options), first, first};
}

Layout find_layout(const std::vector<CsvRow>& rows, const MapOptions& options) {
    Layout best;
    for (std::size_t index = 0; index < std::min(rows.size(), deepest_heading); ++index) {
        const auto consider = [&](std::vector<std::string> headings, std::size_t depth) {
            MapSheet sheet = with_headings(std::move(headings), options);
            const bool plausible = sheet.has(MapColumn::address)
                                       ? !vendor_address(sheet.headings[sheet.index_of(MapColumn::address)])
                                       : sheet.known_headings > 1 && !holds_a_number(rows[index]);
            // A second row is kept if it does no harm, and a first row only if it adds something.
            const bool wins_tie = best.first_data == index + 1;
            const std::size_t needed = best.sheet.known_headings + (wins_tie ? 0 : 1);
            if (plausible && sheet.known_headings >= std::max<std::size_t>(needed, 1))
                best = {std::move(sheet), index, index + depth};
        };
        consider(rows[index].cells, 1);
        if (index + 1 < rows.size() && filled_cells(rows[index]) > 1 && filled_cells(rows[index + 1]) > 1 &&
            !holds_a_number(rows[index]) && !holds_a_number(rows[index + 1]) &&
            std::ranges::none_of(rows[index + 1].cells, [](const std::string& cell) {
                return cell.size() > 3 && cell.find_first_of(decimal_digits) != std::string::npos &&
                       vendor_type(cell, 1);
            }))
            consider(stacked(rows[index], rows[index + 1]), 2);
    }
    return best.sheet.known_headings > 0 ? best : layout_by_shape(rows, options);
}

/// A row of headings that names the addresses and something more.
std::optional<std::size_t> address_heading_in(const CsvRow& row) {
    if (filled_cells(row) < 2 || holds_a_number(row))
        return std::nullopt;
    const MapSheet sheet = with_headings(row.cells, {});
    return sheet.known_headings > 1 && sheet.has(MapColumn::address)
               ? std::optional(sheet.index_of(MapColumn::address))
               : std::nullopt;
}

} // namespace

std::string_view MapSheet::cell(const CsvRow& row, std::size_t index) {
    const std::string_view text = index < row.cells.size() ? std::string_view(row.cells[index]) : "";
    const bool nothing = text.find_first_not_of("-/") == std::string_view::npos || text == "\xE2\x80\x93" ||
                         text == "\xE2\x80\x94" || (text.size() == 3 && lower(text) == "n/a");
    return nothing ? std::string_view() : text;
}

std::string_view MapSheet::cell(const CsvRow& row, MapColumn column) const {
    if (const auto found = columns.find(column); found != columns.end())
        for (const std::size_t index : found->second)
            if (const std::string_view text = cell(row, index); !text.empty())
                return text;
    return {};
}

bool MapSheet::is_spare(std::size_t index) const {
    return std::ranges::count(ignored, index) == 0 && std::ranges::none_of(columns, [index](const auto& entry) {
               return std::ranges::count(entry.second, index) > 0;
           });
}

std::string MapSheet::heading(MapColumn column) const {
    return has(column) ? squash(headings[index_of(column)]) : "";
}

std::string MapSheet::label(std::size_t index) const {
    const std::string& text = headings[index];
    return text.empty() || parse_integer(text) || std::ranges::count(headings, text) > 1 ? std::to_string(index + 1)
                                                                                         : collapsed(text);
}

std::string MapSheet::flag(MapColumn column, std::size_t index) const {
    return "--column " + shell_word(fmt::format("{}={}", name_of(column), label(index)));
}

std::vector<CsvRow> split_map(std::string_view text, const MapOptions& options) {
    std::tuple<std::size_t, std::ptrdiff_t, std::size_t> best{};
    char best_separator = ',';
    for (const char separator : {'\t', ';', '|', ','}) {
        const std::vector<CsvRow> rows = parse_csv(text.substr(0, 65536), separator);
        const MapSheet sheet = find_layout(rows, options).sheet;
        const std::size_t width = sheet.headings.size();
        const auto full_rows = std::ranges::count_if(rows, [width](const CsvRow& row) {
            return width > 1 && row.cells.size() == width && holds_a_number(row);
        });
        if (const std::tuple score(sheet.known_headings, full_rows, width); score > best) {
            best = score;
            best_separator = separator;
        }
    }
    return parse_csv(text, best_separator);
}

std::vector<std::vector<CsvRow>> split_tables(std::vector<CsvRow> rows) {
    // A rule under the headings, as Markdown has, counts as a blank row.
    std::erase_if(rows, [](const CsvRow& row) {
        return std::ranges::all_of(
            row.cells, [](const std::string& cell) { return cell.find_first_not_of("-:=") == std::string::npos; });
    });
    std::vector<std::vector<CsvRow>> tables(1);
    std::vector<std::string> headings;
    std::size_t addresses = 0;
    // How many rows the last table has up to its last address. Those after that are the next one's titles.
    std::size_t filled = 0;
    for (CsvRow& row : rows) {
        const auto column =
            tables.size() < most_map_tables && row.cells != headings ? address_heading_in(row) : std::nullopt;
        if (column && filled > 0) {
            std::vector<CsvRow>& last = tables.back();
            std::vector<CsvRow> titles(last.begin() + static_cast<std::ptrdiff_t>(filled), last.end());
            last.resize(std::exchange(filled, 0));
            tables.push_back(std::move(titles));
        }
        if (column)
            std::tie(headings, addresses) = std::pair(row.cells, *column);
        else if (!headings.empty() && vendor_address(MapSheet::cell(row, addresses)))
            filled = tables.back().size() + 1;
        tables.back().push_back(std::move(row));
    }
    return tables;
}

MapSheet find_map_columns(std::vector<CsvRow> rows, const MapOptions& options) {
    auto [sheet, first_heading, first_data] = find_layout(rows, options);
    const auto heading_rows = std::span(rows).subspan(first_heading, first_data - first_heading);
    for (std::size_t index = 0; index < rows.size(); ++index) {
        if (index < first_heading)
            sheet.titles.push_back(std::move(rows[index]));
        else if (std::ranges::count(heading_rows, rows[index].cells, &CsvRow::cells) == 0)
            sheet.rows.push_back(std::move(rows[index]));
    }
    return std::move(sheet);
}

Result<> check_headings(std::span<const MapSheet> sheets, const MapOptions& options) {
    std::vector<std::string_view> headings;
    for (const MapSheet& sheet : sheets)
        headings.insert(headings.end(), sheet.headings.begin(), sheet.headings.end());
    const auto is_known = [&sheets](const std::string& heading) {
        return std::ranges::any_of(sheets, [&heading](const MapSheet& sheet) {
            return HeadingIndex(sheet.headings).given(heading, MapSheet()).has_value();
        });
    };
    for (const auto& [column, heading] : options.columns)
        if (!heading.empty() && !is_known(heading))
            return fail("--column: {}", unknown("heading", heading, headings).message);
    for (const std::string& heading : options.ignored)
        if (!is_known(heading))
            return fail("--ignore: {}", unknown("heading", heading, headings).message);
    return {};
}

} // namespace mcm
