#include "config/import/register_map.hpp"

#include "base/text.hpp"
#include "config/import/map_rows.hpp"

#include <fmt/ranges.h>

#include <algorithm>

namespace mcm {
namespace {

void say_columns(const MapSheet& sheet, ImportedMap& result) {
    std::vector<std::string> used;
    for (const auto& [column, indexes] : sheet.columns)
        used.push_back(fmt::format("{} = {}", name_of(column), quote(sheet.label(indexes.front()))));
    result.remark(0, "columns: {}", fmt::join(used, ", "));
    std::vector<std::string> spare;
    for (std::size_t index = 0; index < sheet.headings.size(); ++index)
        if (sheet.is_spare(index) && std::ranges::any_of(sheet.rows, [index](const CsvRow& row) {
                return !MapSheet::cell(row, index).empty();
            }))
            spare.push_back(quote(sheet.label(index)));
    if (!spare.empty())
        result.remark(0, "other columns: {}", fmt::join(spare, ", "));
}

using MapTables = std::vector<MapSheet>;

Result<MapTables> tables_in(std::vector<CsvRow> rows, const MapOptions& options) {
    MapTables tables;
    for (std::vector<CsvRow>& part : split_tables(std::move(rows)))
        tables.push_back(find_map_columns(std::move(part), options));
    if (const Result<> known = check_headings(tables, options); !known)
        return known.error();
    for (MapSheet& table : tables)
        if (const Result<> recognised = recognise_columns(table, options); !recognised)
            return recognised.error();
    return tables;
}

void read_table(MapReading& map) {
    const MapSheet& sheet = map.sheet;
    ImportedMap& result = map.result;
    say_columns(sheet, result);
    for (const CsvRow& title : sheet.titles)
        if (vendor_address(sheet.cell(title, MapColumn::address)))
            result.remark(title.line, "row not used: it stands above the headings");

    read_addresses(map);
    read_labels(map);
    for (MapRow& row : map.rows)
        for (const auto& [index, question] : sheet.doubts)
            if (!MapSheet::cell(*row.source, index).empty())
                map.ask(question, row);
    read_types(map);
    read_scales(map);
    map.keep_rows([](const MapRow& row) { return check_readable(row.tag); });
    read_details(map);
}

Result<ImportedMap> import_tables(const MapTables& tables, const MapOptions& options, ImportedMap result) {
    std::vector<Tag> tags;
    Sections sections{.is_single = tables.size() == 1};
    for (const MapSheet& table : tables) {
        MapReading map{table, options, result, sections};
        read_table(map);
        for (MapRow& row : map.rows)
            tags.push_back(std::move(row.tag));
    }
    result.add_port("device", options.link, std::move(tags));
    return std::move(result).finish();
}

} // namespace

Result<ImportedMap> import_register_map(std::string_view text, const MapOptions& options) {
    if (std::cmp_greater(std::ranges::count(text, '\n'), most_map_rows))
        return fail("the map has more than the limit of {} lines", most_map_rows);
    Result<MapTables> tables = tables_in(split_map(text, options), options);
    if (!tables)
        return tables.error();
    ImportedMap result;
    for (MapSheet& table : *tables)
        mend_ragged_rows(table, result);
    return import_tables(*tables, options, std::move(result));
}

Result<ImportedMap> import_worksheets(std::span<const Worksheet> sheets, const MapOptions& options) {
    std::vector<std::string_view> names;
    std::vector<std::pair<std::string, MapTables>> maps;
    std::optional<Error> refusal;
    for (const Worksheet& each : sheets) {
        names.push_back(each.name);
        const bool by_position = std::ranges::count(sheets, options.sheet, &Worksheet::name) == 0 &&
                                 options.sheet == std::to_string(names.size());
        if (!options.sheet.empty() && lower(options.sheet) != lower(each.name) && !by_position)
            continue;
        if (Result<MapTables> sheet = tables_in(each.rows, options))
            maps.emplace_back(each.name, std::move(*sheet));
        else if (!refusal)
            refusal = fail("sheet {}: {}", quote(each.name), sheet.error().message);
    }
    if (maps.empty())
        return refusal ? *refusal : unknown("sheet", options.sheet, names);
    // A list of versions has rising numbers too, but no types and no heading for addresses.
    const auto is_weak = [](const auto& entry) {
        return !entry.second.front().has(MapColumn::type) &&
               !mentions(entry.second.front().heading(MapColumn::address), "adr addr reg");
    };
    if (!std::ranges::all_of(maps, is_weak))
        std::erase_if(maps, is_weak);
    const auto rows_of = [](const auto& entry) {
        std::size_t rows = 0;
        for (const MapSheet& table : entry.second)
            rows += table.rows.size();
        return rows;
    };
    auto& [name, tables] = *std::ranges::max_element(maps, {}, rows_of);
    if (maps.size() > 1) {
        MapQuestion question{"Which sheet is to be read?", {}, fmt::format("the map is on sheet {}", name)};
        for (const auto& each : maps)
            question.answers.push_back(
                fmt::format("--sheet {}  with {}", shell_word(each.first), counted(rows_of(each), "row")));
        for (MapSheet& table : tables)
            table.doubts.emplace_back(table.index_of(MapColumn::address), question);
    }
    ImportedMap result;
    result.remark(0, "read sheet {}, of {}", quote(name), counted(sheets.size(), "sheet"));
    MapOptions for_sheet = options;
    for_sheet.file_name += " " + name;
    return import_tables(tables, for_sheet, std::move(result));
}

} // namespace mcm
