#include "config/lint/lint.hpp"

namespace mcm {

void lint_reference(Address address, Position position, Findings& findings) {
    if (const auto meant = meant_as_reference(address))
        findings.add("reference-as-offset", position,
                     "{0} goes on the wire as it is, but looks like a reference; for {0} in the device's manual, "
                     "give the offset {1}",
                     address.offset, meant->offset);
}

void lint(const Config& config, Findings& findings) {
    for (const Port& port : config.ports) {
        for (const Command& command : port.commands) {
            const std::size_t before = findings.size();
            lint_command(command, port, config, findings);
            findings.allow(command.allow, before);
        }
        lint_line(port, config, findings);
        lint_plus(port, config, findings);
        for (const Tag& tag : port.tags) {
            const std::size_t before = findings.size();
            lint_tag(tag, port, config, findings);
            findings.allow(tag.allow, before);
            findings.name_device(tag.device_name(), before);
        }
    }
    lint_ports(config, findings);
    lint_layout(config, findings);
    lint_gateway(config, findings);
    lint_security(config, findings);
    lint_unused_keys(config, findings);
    if (config.profile().habits.has_hardware_limits)
        lint_module_limits(config, findings);
    findings.allow(config.module.allow);
    findings.sort();
}

} // namespace mcm
