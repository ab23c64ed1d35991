#pragma once

#include "data/database/codec.hpp"
#include "protocol/modbus/address.hpp"

// The ways in which vendors' register maps spell tables, types, numbers and scales.

namespace mcm {

inline constexpr std::string_view decimal_digits = "0123456789";

/// Whether `word` is, or `text` contains, one of the words of `list`.
bool is_one_of(std::string_view word, std::string_view list);
bool mentions(std::string_view text, std::string_view list);

/// With each run of blanks and line breaks as one blank.
std::string collapsed(std::string_view text);

/// "-5", "0,5", "0xFF".
std::optional<double> vendor_number(std::string_view text);

/// To 15 digits, so that 3 * 0.1 is written as 0.3.
double rounded(double value);
bool is_power_of_ten(double value);

/// Whether the text could only be a table's name, or a usual unit of measure.
bool is_table_name(std::string_view text);
bool is_unit_name(std::string_view text);

/// "Holding", "4x", "0x03", "FC 3/6", "analog_input_registers".
std::optional<Table> vendor_table(std::string_view text);

/// The one table that a title or a file's name speaks of: "Input registers", "Sensors (FC04)".
std::optional<Table> table_in_text(std::string_view text);

/// "UINT16", "DINT", "Float", "String(10)". `registers` is the map's own length for the row, if it gives one.
std::optional<ValueType> vendor_type(std::string_view text, std::optional<std::size_t> registers);

bool is_text_type(std::string_view text);
/// "float swapped", "int32le": the order is not the usual one, but vendors differ on which it is.
bool hints_at_order(std::string_view type);

/// The order that a type's name includes: "<f", "float32 CDAB".
std::optional<Order> order_in_type(std::string_view text);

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
    /// From "100-101".
    std::optional<std::size_t> registers{};
};

/// "40001", "40,001", "0x1F", "001Fh", "3x0001", "100-101".
std::optional<VendorAddress> vendor_address(std::string_view text);

struct ScaledUnit {
    /// As written. Empty if there is none.
    std::string factor;
    std::string unit;
    /// The factor is the size of one step, as in "10W". In "W x10" it may be either that or its inverse.
    bool is_step = false;
};

/// Splits "0.1V" or "V/10" into the factor and the unit.
ScaledUnit split_scaled_unit(std::string_view text);

} // namespace mcm
