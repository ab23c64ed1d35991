#include "config/lint.hpp"

namespace mcm {

void lint(const Config& config, Findings& findings) {
    for (const Port& port : config.ports) {
        for (const Command& command : port.commands) {
            const std::size_t before = findings.size();
            lint_command(command, port, config, findings);
            findings.allow(command.allow, before);
        }
        for (const Tag& tag : port.tags) {
            const std::size_t before = findings.size();
            lint_tag(tag, port, config, findings);
            findings.allow(tag.allow, before);
        }
    }
    lint_ports(config, findings);
    if (config.profile().is_module)
        lint_module_limits(config, findings);
    findings.allow(config.module.allow);
    findings.sort();
}

} // namespace mcm
