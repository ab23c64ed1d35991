#pragma once

#include "data/database/value_names.hpp"

// What vendors' register maps say in free text: ranges, lists of states, examples and access.

namespace mcm {

/// "0 to 655.35", "-40..85", "[0, 100]", "0-100 %".
std::optional<std::pair<double, double>> vendor_range(std::string_view text);

/// "0=Off; 1=On", "0 - closed, 1 - open". With `of_bits`, "Bit0: fault, Bit1: warning". Empty for other text.
ValueNames::Table vendor_states(std::string_view text, bool of_bits);

/// The scale that an example shows: 0.1 for "450 = 45.0 C" or "0-450 (0-45.0 C)". One that is no power of ten needs
/// a unit.
std::optional<double> scale_in_example(std::string_view text);

/// A factor among other words: "0.1" in "Voltage (0.1 V)", "x10" in "Temperature x10". Empty if there is none.
std::string factor_in_text(std::string_view text);

/// "signed value", "two's complement".
bool says_signed(std::string_view text);

/// A cell of a column of signs. Empty if it is not understood.
std::optional<bool> vendor_sign(std::string_view text);
/// "offset -40".
bool says_offset(std::string_view text);
/// The words in a text that give an order other than the usual, squashed.
std::string order_in_text(std::string_view text);

/// `heading` is squashed, and says what a yes or a no means.
bool means_read_only(std::string_view text, std::string_view heading);

} // namespace mcm
