#pragma once

#include "config/model.hpp"

#include <map>

namespace mcm {

enum class MapColumn : std::uint8_t {
    name,
    address,
    table,
    type,
    scale,
    divisor,
    decimals,
    offset,
    uom,
    length,
    order,
    description,
    exponent,
    prefix,
    sign,
    bit,
    access,
    min,
    max,
    range,
    values
};

inline constexpr std::array<std::string_view, 21> map_column_names{
    "name",   "address", "table",  "type",  "scale",       "divisor",  "decimals",
    "offset", "uom",     "length", "order", "description", "exponent", "prefix",
    "sign",   "bit",     "access", "min",   "max",         "range",    "values"};

inline std::string_view name_of(MapColumn column) {
    return map_column_names[static_cast<std::size_t>(column)];
}

/// What a map's factor of 10 does to the register.
enum class FactorUse : std::uint8_t { multiply, divide };

inline constexpr std::array<std::string_view, 2> factor_use_names{"multiply", "divide"};

/// What a register map cannot tell by itself.
struct MapOptions {
    /// A heading, or a position from 1. Empty means that the map has no such column.
    std::map<MapColumn, std::string> columns{};
    /// The headings or positions of columns that are not to be read.
    std::vector<std::string> ignored{};
    std::optional<Table> table{};
    /// The number that the map gives to the first register.
    std::optional<int> base{};
    /// What a vendor's own type names mean. The empty name stands for rows that have no type.
    std::map<std::string, Codec> types{};
    std::optional<FactorUse> factors{};
    std::optional<Order> order{};
    std::optional<int> unit{};
    std::optional<Endpoint> link{};
    /// A workbook's sheet, by name or position from 1.
    std::string sheet{};
    /// May tell the table.
    std::string file_name{};
};

/// "address=Register No", or "scale=none".
Result<std::pair<MapColumn, std::string>> parse_column_choice(std::string_view text);

/// "2=i16*0.1", or "blank=f32".
Result<std::pair<std::string, Codec>> parse_type_choice(std::string_view text);

/// The form in which MapOptions::types holds a name.
std::string type_key(std::string_view name);

} // namespace mcm
