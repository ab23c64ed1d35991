#pragma once

#include "app/chassis/chassis.hpp"
#include "common/options.hpp"
#include "io/process/environment.hpp"

namespace mcm {

std::unique_ptr<cli::Command> run_command();
std::unique_ptr<cli::Command> module_command();
std::unique_ptr<cli::Command> adapter_command();
std::unique_ptr<cli::Command> decode_command();

/// What `run`, `module` and `adapter` share.
inline void add_chassis_options(cli::Command& command, Chassis::Options& options) {
    options.host.links.announces = is_terminal(STDERR_FILENO);
    command.argument("FILE", options.host.source, cli::any_text, "The configuration, as TOML or .CFG")
        .needed()
        .offering(cli::Hint::file);
    cli::add_profile(command, options.profile, "The module, for a .CFG that does not show it");
    command.flag("--apply-line-settings", options.applies_line_settings,
                 "Take the protocol, baud rate and format from a configuration that the module receives");
    cli::add_console(command, options.host.console);
    cli::add_trace(command, options.host.links.trace);
}

} // namespace mcm
