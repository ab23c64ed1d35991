#include "config/module_formats/image_records.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

class CompileCommand final : public TextCommand {
public:
    CompileCommand()
        : TextCommand("compile", "Print the words that a processor hands to its module",
                      {"mcm-cfg compile module.toml", "mcm-cfg compile module.toml --format csv -o table.csv"}) {
        static constexpr std::array<std::string_view, 2> names{"json", "csv"};
        add_file("A file for an MVI46-MCM, MVI69E-MBS or MVI56-MBP").needed();
        choice<Layout>("--format", "FORMAT", layout_, names, "Records, or a row for each word");
        add_profile();
        add_output();
    }

    int run() override {
        const Config config = deployable();
        const Profile& profile = config.profile();
        if (!is_configured_by_processor(profile))
            throw StartError(fmt::format(
                "only an mvi46-mcm, mvi69e-mbs or mvi56-mbp is configured by its processor, and this is {}; {}",
                profile.name, is_generic(profile) ? "give [module] a profile" : "use mcm-cfg export"));
        Findings findings;
        const Images images = compile(config, findings);
        if (!passes(findings))
            return found_failure;
        return deliver(layout_ == Layout::csv ? images_as_csv(images, profile) : images_as_json(images, profile));
    }

private:
    enum class Layout : std::uint8_t { json, csv };
    Layout layout_ = Layout::json;
};

} // namespace

std::unique_ptr<cli::Command> compile_command() {
    return std::make_unique<CompileCommand>();
}

} // namespace mcm
