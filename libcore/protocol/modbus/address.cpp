#include "protocol/modbus/address.hpp"

#include "base/text.hpp"

namespace mcm {

Result<UnitSet> parse_units(std::string_view text) {
    UnitSet units;
    for (const std::string_view range : split(text, ',')) {
        const auto ends = split(range, '-');
        const auto first = parse_integer(trim(ends.front()));
        const auto last = parse_integer(trim(ends.back()));
        if (ends.size() > 2 || !first || !last || *first > *last || *last > 255)
            return fail("{} is not a unit or a range of units from 0 to 255; write it like 1-3,7", quote(range));
        for (auto unit = *first; unit <= *last; ++unit)
            units.set(static_cast<std::size_t>(unit));
    }
    return units;
}

std::string format_units(const UnitSet& units) {
    std::string text;
    for (std::size_t unit = 0; unit < units.size(); ++unit) {
        if (!units[unit])
            continue;
        const std::size_t first = unit;
        while (unit + 1 < units.size() && units[unit + 1])
            ++unit;
        text += fmt::format("{}{}", text.empty() ? "" : ",", first);
        if (unit > first)
            text += fmt::format("-{}", unit);
    }
    return text;
}

Unit first_unit(const UnitSet& units) {
    std::size_t unit = 0;
    while (unit + 1 < units.size() && !units[unit])
        ++unit;
    return static_cast<Unit>(unit);
}

std::optional<Address> parse_reference(std::string_view text) {
    constexpr std::string_view leading_digits = "4301"; // in the order of Table
    if ((text.size() != 5 && text.size() != 6) || text.find_first_not_of("0123456789") != std::string_view::npos)
        return std::nullopt;
    const std::size_t table = leading_digits.find(text.front());
    const auto ordinal = static_cast<std::size_t>(parse_integer(text.substr(1)).value_or(0));
    if (table == std::string_view::npos || ordinal < 1 || ordinal > table_size)
        return std::nullopt;
    return Address{static_cast<Table>(table), static_cast<std::uint16_t>(ordinal - 1)};
}

Result<Address> parse_address(std::string_view text) {
    text = trim(text);
    if (const std::size_t colon = text.find(':'); colon != std::string_view::npos) {
        const auto table = parse_choice<Table>("table", text.substr(0, colon), table_names);
        if (!table)
            return table.error();
        const auto offset = parse_integer(trim(text.substr(colon + 1)));
        if (!offset || *offset < 0 || *offset > 65535)
            return fail("the offset in {} must be a number from 0 to 65535", quote(text));
        return Address{*table, static_cast<std::uint16_t>(*offset)};
    }
    if (const auto reference = parse_reference(text))
        return *reference;
    const auto bare = parse_integer(text);
    if (bare == 0)
        return fail("address 0 names no table; write hr:0 or 40001 for the first holding register");
    if (bare && *bare > 0 && *bare <= 65535)
        return fail(
            "address {0} is ambiguous; write hr:{1} for wire offset {1}, or 4{1:0{2}} (hr:{3}) for register "
            "number {1}",
            text, *bare, *bare > 9999 ? 5 : 4, *bare - 1);
    return fail("{} is not an address; write hr:N, ir:N, coil:N, di:N or a reference such as 40001", quote(text));
}

std::string format_address(Address address) {
    return fmt::format("{}:{}", name_of(address.table), address.offset);
}

} // namespace mcm
