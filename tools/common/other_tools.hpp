#pragma once

#include <optional>
#include <span>
#include <string>

namespace mcm::cli {

/// How to say here what another Modbus tool means by the option `typed`, for a command that has these flags.
std::optional<std::string> our_spelling(std::string_view typed, std::span<const std::string> flags);

} // namespace mcm::cli
