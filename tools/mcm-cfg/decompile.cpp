#include "base/encoding.hpp"
#include "config/lint/lint.hpp"
#include "config/model/toml_writer.hpp"
#include "config/module_formats/image_records.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

class DecompileCommand final : public TextCommand {
public:
    DecompileCommand()
        : TextCommand("decompile", "Turn compiled words back into TOML",
                      {"mcm-cfg decompile table.csv --profile mvi69e-mbs",
                       "mcm-cfg compile module.toml | mcm-cfg decompile - --profile mvi69e-mbs"}) {
        add_file("Records or CSV, as compile prints them").needed();
        add_profile("mvi46-mcm, mvi69e-mbs or mvi56-mbp").needed();
        add_output();
    }

    int run() override {
        if (!is_configured_by_processor(*profile_))
            throw StartError(fmt::format(
                "{} has no compiled form; give --profile mvi46-mcm, mvi69e-mbs or mvi56-mbp", profile_->name));
        const std::string name = display_name(file_);
        const Images images = require(
            parse_images(require(decode_text(require(read_file(file_, max_config_bytes))), name).text), name);
        Findings findings;
        const Config config = require(decompile(images, *profile_, findings), name);
        const bool damaged = findings.has_errors();
        lint(config, findings);
        for (const Finding& finding : findings.list())
            say(fmt::format("{}: {} {}: {}: {} [{}]", name,
                            profile_->delivery == Delivery::file_in_blocks ? "line" : "word", finding.position.line,
                            name_of(finding.rule->severity), finding.message, finding.rule->name));
        return damaged ? could_not_start
                       : deliver(write_toml(config), findings.has_errors() ? found_failure : success);
    }
};

} // namespace

std::unique_ptr<cli::Command> decompile_command() {
    return std::make_unique<DecompileCommand>();
}

} // namespace mcm
