#pragma once

#include "config/model/findings.hpp"

namespace mcm {

inline constexpr int max_toml_nesting = 16;
inline constexpr std::size_t max_toml_values = 1'500'000;

/// Checks, in one quick pass, that the text stays within the limits above. The parser recurses on nesting and
/// takes some hundred bytes a value, so this comes first.
bool within_toml_limits(std::string_view text, Findings& findings);

} // namespace mcm
