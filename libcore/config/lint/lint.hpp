#pragma once

#include "config/model/findings.hpp"
#include "config/model/model.hpp"

namespace mcm {

/// Applies every rule, less the warnings that the file allows, and sorts the findings by position.
void lint(const Config& config, Findings& findings);

/// Warns of an offset that looks like a reference to the same table.
void lint_reference(Address address, Position position, Findings& findings);

// The groups of rules, a file each.
void lint_command(const Command& command, const Port& port, const Config& config, Findings& findings);
void lint_tag(const Tag& tag, const Port& port, const Config& config, Findings& findings);
void lint_ports(const Config& config, Findings& findings);
void lint_gateway(const Config& config, Findings& findings);
void lint_security(const Config& config, Findings& findings);
void lint_layout(const Config& config, Findings& findings);
void lint_line(const Port& port, const Config& config, Findings& findings);
void lint_plus(const Port& port, const Config& config, Findings& findings);
void lint_unused_keys(const Config& config, Findings& findings);
void lint_module_limits(const Config& config, Findings& findings);

} // namespace mcm
