#pragma once

// The judgement of a decoding that scan --find, read --type all and infer --tags share.

#include "config/model/model.hpp"

namespace mcm {

inline constexpr std::array all_orders{Order::abcd, Order::cdab, Order::badc, Order::dcba};

/// How unusual an order is: each 1 stands for ten times fewer devices.
double doubt_of(Order order);
/// Devices mostly start a value of several words an even number of registers into a block.
double doubt_of_offset(ValueType type, std::size_t at);

/// Empty where there are too few registers, or they hold no such value.
Value value_at(const Codec& codec, Words words, std::size_t at);
/// Whether something in a plant could have this size. Registers of another type seldom give one that could.
bool is_plausible(const Value& value);
bool is_plausible_text(std::string_view text);

} // namespace mcm
