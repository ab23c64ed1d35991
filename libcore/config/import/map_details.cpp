#include "base/text.hpp"
#include "config/import/map_rows.hpp"
#include "config/import/vendor_notes.hpp"

#include <algorithm>
#include <cmath>

namespace mcm {
namespace {

void read_states(const MapReading& map, MapRow& row) {
    Codec& codec = row.tag.codec;
    std::vector<std::string_view> texts = map.notes(row);
    texts.insert(texts.begin(), {map.cell(row, MapColumn::uom), map.cell(row, MapColumn::range)});
    if (!vendor_states(texts.front(), false).empty())
        row.tag.uom.clear();
    if (codec.type.is_text() || codec.scale != 1 || codec.offset != 0 || row.tag.scale_factor)
        return;
    for (const std::string_view text : texts) {
        const auto bits = vendor_states(text, true);
        if (!bits.empty() && codec.type.is_number() && !codec.type.is_float() && bits.begin()->first >= 0 &&
            bits.rbegin()->first < codec.type.width())
            codec.flags = ValueNames(bits);
        else
            codec.enumeration = ValueNames(vendor_states(text, false));
        if (!codec.flags.empty() || !codec.enumeration.empty())
            return;
    }
}

bool has_decimal_mark(std::string_view text) {
    for (std::size_t at = 1; at + 1 < text.size(); ++at)
        if (text[at] == '.' && hex_digit(text[at - 1]) >= 0 && hex_digit(text[at + 1]) >= 0)
            return true;
    return false;
}

/// Whether the map prints its limits as they are in the register, before scaling.
bool has_raw_limits(const MapReading& map) {
    std::ptrdiff_t votes = 0;
    for (const MapRow& row : map.rows) {
        if (!row.high || row.tag.codec.scale == 1)
            continue;
        const double high = *row.high;
        const bool past_type = !row.tag.codec.encode(high);
        const bool past_reason = high > 300 && mentions(row.tag.uom, "\xC2\xB0 %");
        const bool has_decimals =
            has_decimal_mark(map.cell(row, MapColumn::max)) || has_decimal_mark(map.cell(row, MapColumn::range));
        votes += high != std::floor(high) || (has_decimals && !past_reason) ? -1 : past_type || past_reason ? 1 : 0;
    }
    return votes > 0 || mentions(map.sheet.heading(MapColumn::max) + map.sheet.heading(MapColumn::range), "raw");
}

} // namespace

std::vector<std::string_view> MapReading::notes(const MapRow& row) const {
    std::vector<std::string_view> texts{cell(row, MapColumn::values), cell(row, MapColumn::description)};
    for (std::size_t index = 0; index < std::min(sheet.headings.size(), row.source->cells.size()); ++index)
        if (!row.source->cells[index].empty() && sheet.is_spare(index))
            texts.emplace_back(row.source->cells[index]);
    return texts;
}

std::vector<std::string_view> MapReading::titles() const {
    std::vector<std::string_view> texts;
    for (const CsvRow& title : sheet.titles)
        texts.insert(texts.end(), title.cells.begin(), title.cells.end());
    return texts;
}

void read_labels(MapReading& map) {
    for (MapRow& row : map.rows) {
        const std::string description = collapsed(map.cell(row, MapColumn::description));
        const std::string name = collapsed(map.cell(row, MapColumn::name));
        row.tag.name = name.empty() ? description : name;
        row.tag.unit = map.options.unit;
        const std::string guesses = std::exchange(row.tag.comment, description == row.tag.name ? "" : description);
        if (!guesses.empty())
            add_comment(row.tag, guesses);
        row.low = vendor_number(map.cell(row, MapColumn::min));
        row.high = vendor_number(map.cell(row, MapColumn::max));
        for (const MapColumn column : {MapColumn::range, MapColumn::values})
            if (const auto range = vendor_range(map.cell(row, column)); range && !row.low && !row.high)
                std::tie(row.low, row.high) = *range;
    }
}

void read_details(MapReading& map) {
    const bool raw = has_raw_limits(map);
    if (raw)
        map.result.remark(0, "the limits seem to be raw, so they were scaled as their values are");
    for (MapRow& row : map.rows) {
        Tag& tag = row.tag;
        read_states(map, row);
        const bool can_be_written = tag.address.table == Table::holding || tag.address.table == Table::coil;
        tag.read_only = can_be_written &&
                        means_read_only(map.cell(row, MapColumn::access), map.sheet.heading(MapColumn::access));
        if (!tag.codec.type.is_number() || tag.codec.scale < 0 || tag.scale_factor ||
            (row.low && row.high && *row.low >= *row.high))
            continue;
        const auto limit = [&](std::optional<double> printed) -> Value {
            if (!printed)
                return {};
            const double value = raw ? rounded(*printed * tag.codec.scale + tag.codec.offset) : *printed;
            const auto whole = as_whole(value);
            return whole ? whole->value() : Value(value);
        };
        tag.min = limit(row.low);
        tag.max = limit(row.high);
    }
}

} // namespace mcm
