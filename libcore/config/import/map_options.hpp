#pragma once

#include "config/model/model.hpp"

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
    values,
    raw_min,
    raw_max
};

inline constexpr std::array<std::string_view, 23> map_column_names{
    "name",   "address", "table", "type",        "scale",    "divisor", "decimals", "offset",
    "uom",    "length",  "order", "description", "exponent", "prefix",  "sign",     "bit",
    "access", "min",     "max",   "range",       "values",   "raw_min", "raw_max"};

inline std::string_view name_of(MapColumn column) {
    return map_column_names[static_cast<std::size_t>(column)];
}

/// What a map's factor of 10 does to the register.
enum class FactorUse : std::uint8_t { multiply, divide };

inline constexpr std::array<std::string_view, 2> factor_use_names{"multiply", "divide"};

enum class Radix : std::uint8_t { decimal, hex };
inline constexpr std::array<std::string_view, 2> radix_names{"decimal", "hex"};

/// Whether rows marked high and low are the words of one value.
enum class Halves : std::uint8_t { join, apart };
inline constexpr std::array<std::string_view, 2> halves_names{"join", "apart"};

/// What a register map cannot tell by itself.
struct MapOptions {
    /// A heading, or a position from 1. Empty means that the map has no such column.
    std::map<MapColumn, std::string> columns{};
    /// The headings or positions of columns that are not to be read.
    std::vector<std::string> ignored{};
    std::optional<Table> table{};
    /// The table of the rows below a title, by the title as type_key gives it.
    std::map<std::string, Table> sections{};
    std::optional<Radix> radix{};
    /// The number that the map gives to the first register.
    std::optional<int> base{};
    /// What a vendor's own type names mean. The empty name stands for rows that have no type.
    std::map<std::string, Codec> types{};
    std::optional<FactorUse> factors{};
    std::optional<Halves> halves{};
    std::optional<Order> order{};
    std::optional<int> unit{};
    std::optional<Endpoint> link{};
    /// A workbook's sheet, by name or position from 1.
    std::string sheet{};
    /// May tell the table.
    std::string file_name{};

    /// Whether any is set that only a table of rows can use.
    bool concerns_rows() const {
        return !columns.empty() || !ignored.empty() || table || !sections.empty() || radix || base ||
               !types.empty() || factors || halves || order;
    }
};

/// "address=Register No", or "scale=none".
Result<std::pair<MapColumn, std::string>> parse_column_choice(std::string_view text);

/// "2=i16*0.1", or "blank=f32".
Result<std::pair<std::string, Codec>> parse_type_choice(std::string_view text);

/// "Sensors=ir".
Result<std::pair<std::string, Table>> parse_section_choice(std::string_view text);

/// The form in which MapOptions::types holds a name.
std::string type_key(std::string_view name);

} // namespace mcm
