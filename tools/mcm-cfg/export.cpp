#include "config/module_formats/cfg.hpp"
#include "config/module_formats/dialect.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

class ExportCommand final : public TextCommand {
public:
    ExportCommand()
        : TextCommand("export", "Write a module's .CFG",
                      {"mcm-cfg export module.toml", "mcm-cfg export module.toml -o module.cfg"}) {
        add_file("TOML with a module's profile").needed();
        add_output();
    }

    int run() override {
        const Config config = deployable();
        const Profile& profile = config.profile();
        if (find_dialect(profile) == nullptr)
            throw StartError(fmt::format("the {} profile has no .CFG; {}", profile.name,
                                         is_generic(profile) ? "give [module] the profile of the module"
                                                             : "use mcm-cfg compile"));
        Findings findings;
        const Sheet sheet = export_sheet(config, findings);
        for (const Port& port : config.ports)
            if (profile.serial && port.link && !port.link->is_serial())
                findings.add(
                    "undeployable", port.origin.at("link"),
                    "a port of the {} is serial, and this link gives no baud rate or parity; use rtu: or ascii:",
                    profile.name);
        return passes(findings) ? deliver(format_sheet(sheet)) : found_failure;
    }
};

} // namespace

std::unique_ptr<cli::Command> export_command() {
    return std::make_unique<ExportCommand>();
}

} // namespace mcm
