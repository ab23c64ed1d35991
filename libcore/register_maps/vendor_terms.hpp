#pragma once

#include "database/codec.hpp"
#include "protocol/address.hpp"

// The ways in which vendors' register maps spell tables, types, numbers and scales.

namespace mcm {

/// "Holding", "4x", "0x03", "FC 3/6", "analog_input_registers".
std::optional<Table> vendor_table(std::string_view text);

/// "UINT16", "DINT", "Float", "String(10)". `registers` is the map's own length for the row, if it gives one.
std::optional<ValueType> vendor_type(std::string_view text, std::optional<std::size_t> registers);

/// "CDAB", "big endian", "low word first".
std::optional<Order> vendor_order(std::string_view text);

/// "0.1", "0,1", "x10", "/100", "1/10", "scale(0.1)". The error says why not.
Result<double> vendor_factor(std::string_view text);

struct VendorAddress {
    std::int64_t number = 0;
    /// Its decimal digits as written, leading zeros included; empty if it was hexadecimal.
    std::string digits{};
    /// From "22.3" or "22.b3".
    std::optional<unsigned> bit{};
};

/// "40001", "40,001", "0x1F", "001Fh", "100-101".
std::optional<VendorAddress> vendor_address(std::string_view text);

/// Splits "0.1V" into the scale and the unit.
std::pair<double, std::string> split_scaled_unit(std::string_view text);

} // namespace mcm
