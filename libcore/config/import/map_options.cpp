#include "config/import/map_options.hpp"

#include "base/text.hpp"
#include "config/import/vendor_terms.hpp"

namespace mcm {

std::string type_key(std::string_view name) {
    if (name.ends_with(".0"))
        name.remove_suffix(2);
    const std::string key = squash(name);
    if (key == "blank")
        return {};
    // Case matters in >h and >H, and a name in another script has nothing left once it is squashed.
    return key.empty() || name.find_first_of("<>") == 0 ? std::string(name) : key;
}

Result<std::pair<MapColumn, std::string>> parse_column_choice(std::string_view text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string_view::npos)
        return fail("write what the column is, then its heading or position, as in address=Register");
    std::string purpose = lower(text.substr(0, equals));
    if (purpose == "unit")
        purpose = "uom";
    if (purpose == "function")
        purpose = "table";
    const auto column = parse_choice<MapColumn>("column", purpose, map_column_names);
    if (!column)
        return column.error();
    const std::string_view heading = text.substr(equals + 1);
    return std::pair(*column, std::string(heading == "none" || heading == "-" ? "" : heading));
}

Result<std::pair<std::string, Codec>> parse_type_choice(std::string_view text) {
    const std::size_t equals = text.rfind('=');
    if (equals == std::string_view::npos)
        return fail("write the map's code, then a type and any scale, as in '2=i16*0.1'");
    const auto parts = split(text.substr(equals + 1), '*');
    const auto type = parse_type(parts[0]);
    const Result<double> scale = parts.size() > 1 ? vendor_factor(parts[1]) : 1.0;
    if (!type || !scale)
        return type ? scale.error() : type.error();
    return std::pair(type_key(text.substr(0, equals)), Codec{.type = *type, .scale = *scale});
}

Result<std::pair<std::string, Table>> parse_section_choice(std::string_view text) {
    const std::size_t equals = text.rfind('=');
    const auto table = equals == std::string_view::npos ? std::nullopt : vendor_table(text.substr(equals + 1));
    if (!table)
        return fail("write the title, then hr, ir, coil or di, as in Sensors=ir");
    return std::pair(type_key(text.substr(0, equals)), *table);
}

} // namespace mcm
