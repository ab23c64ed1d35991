#pragma once

#include "common/command_line.hpp"

namespace mcm {

std::unique_ptr<cli::Command> read_command();
std::unique_ptr<cli::Command> write_command();
std::unique_ptr<cli::Command> poll_command();
std::unique_ptr<cli::Command> scan_command();
std::unique_ptr<cli::Command> sunspec_command();
std::unique_ptr<cli::Command> identify_command();
std::unique_ptr<cli::Command> events_command();
std::unique_ptr<cli::Command> raw_command();
std::unique_ptr<cli::Command> ports_command();

} // namespace mcm
