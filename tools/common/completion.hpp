#pragma once

#include "common/command_line.hpp"

namespace mcm::cli {

/// The program's completion script for bash, zsh or fish.
Result<std::string> completion_script(const Program& program, std::string_view shell);

} // namespace mcm::cli
