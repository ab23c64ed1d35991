#include "config/reports/starter.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

class InitCommand final : public TextCommand {
public:
    InitCommand()
        : TextCommand("init", "Write a commented file to start from",
                      {"mcm-cfg init", "mcm-cfg init --profile mvi69e-mbs -o module.toml"}) {
        add_profile(fmt::format("The profile (generic): {}", either(profile_names())));
        add_output();
    }

    int run() override { return deliver(starter_file(profile_ != nullptr ? *profile_ : generic_profile())); }
};

} // namespace

std::unique_ptr<cli::Command> init_command() {
    return std::make_unique<InitCommand>();
}

} // namespace mcm
