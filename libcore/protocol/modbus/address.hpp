#pragma once

#include "base/result.hpp"

#include <array>
#include <bitset>
#include <cstdint>
#include <string>
#include <string_view>

namespace mcm {

/// A device's address on a bus, or the unit identifier of Modbus/TCP.
enum class Unit : std::uint8_t { broadcast = 0, usual = 1, direct = 255 };

constexpr std::uint8_t number(Unit unit) {
    return static_cast<std::uint8_t>(unit);
}

using UnitSet = std::bitset<256>;

/// "1-3,7".
Result<UnitSet> parse_units(std::string_view text);
std::string format_units(const UnitSet& units);

/// The lowest unit of a set that is not empty.
Unit first_unit(const UnitSet& units);

enum class Table : std::uint8_t { holding, input, coil, discrete };

inline constexpr std::array<std::string_view, 4> table_names{"hr", "ir", "coil", "di"};
inline constexpr std::size_t table_size = 65536;

constexpr std::string_view name_of(Table table) {
    return table_names[static_cast<std::size_t>(table)];
}
constexpr bool holds_bits(Table table) {
    return table == Table::coil || table == Table::discrete;
}
constexpr bool is_writable(Table table) {
    return table == Table::holding || table == Table::coil;
}

/// A place in a device.
struct Address {
    Table table = Table::holding;
    /// As sent on the wire, from zero.
    std::uint16_t offset = 0;

    auto operator<=>(const Address&) const = default;
};

/// A five- or six-digit reference such as 40001.
std::optional<Address> parse_reference(std::string_view text);
/// What was meant, if the offset is a reference of its own table, as in hr:40001.
inline std::optional<Address> meant_as_reference(Address address) {
    const std::optional<Address> meant = parse_reference(std::to_string(address.offset));
    return meant && meant->table == address.table ? meant : std::nullopt;
}

/// "hr:256", "coil:0x10" or a reference. Any other bare number is refused with both things it might mean.
Result<Address> parse_address(std::string_view text);
std::string format_address(Address address);

} // namespace mcm
