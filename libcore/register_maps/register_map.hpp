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
    description
};

inline constexpr std::array<std::string_view, 12> map_column_names{"name",  "address", "table",    "type",
                                                                   "scale", "divisor", "decimals", "offset",
                                                                   "uom",   "length",  "order",    "description"};

/// What a register map cannot tell by itself.
struct MapOptions {
    /// A heading, or a position from 1.
    std::map<MapColumn, std::string> columns{};
    std::optional<Table> table{};
    /// The number that the map gives to the first register.
    std::optional<int> base{};
    /// What a vendor's own type codes mean.
    std::map<std::string, Codec> types{};
    std::optional<Order> order{};
    int unit = 1;
    Endpoint link{.host = "127.0.0.1"};
    /// May tell the table.
    std::string file_name{};
};

/// "address=Register No".
Result<std::pair<MapColumn, std::string>> parse_column_choice(std::string_view text);

/// "2=i16*0.1".
Result<std::pair<std::string, Codec>> parse_type_choice(std::string_view text);

struct ImportedMap {
    struct Remark {
        /// 0 for one about the whole file.
        int line;
        std::string text;
    };
    Config config;
    /// What was assumed, and each row that could not be used.
    std::vector<Remark> remarks;
};

/// Turns a vendor's CSV or TSV into a master port with a tag for each row.
Result<ImportedMap> import_register_map(std::string_view text, const MapOptions& options);

} // namespace mcm
