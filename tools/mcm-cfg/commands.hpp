#pragma once

#include "common/command_line.hpp"

namespace mcm {

std::unique_ptr<cli::Command> check_command();
std::unique_ptr<cli::Command> diff_command();
std::unique_ptr<cli::Command> plan_command();
std::unique_ptr<cli::Command> map_command();
std::unique_ptr<cli::Command> assemblies_command();
std::unique_ptr<cli::Command> init_command();
std::unique_ptr<cli::Command> explain_command();
std::unique_ptr<cli::Command> schema_command();
std::unique_ptr<cli::Command> import_command();
std::unique_ptr<cli::Command> export_command();
std::unique_ptr<cli::Command> compile_command();
std::unique_ptr<cli::Command> decompile_command();
std::unique_ptr<cli::Command> infer_command();

} // namespace mcm
