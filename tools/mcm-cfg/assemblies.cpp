#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"
#include "modules/assemblies/worksheet.hpp"

namespace mcm {
namespace {

class AssembliesCommand final : public TextCommand {
public:
    AssembliesCommand()
        : TextCommand("assemblies",
                      "Say what to type into Studio 5000 for mcm-bp adapter, and which word holds what",
                      {"mcm-cfg assemblies logix.toml --flat", "mcm-cfg assemblies module.toml --format json"}) {
        static constexpr std::array<std::string_view, 2> names{"table", "json"};
        add_file("TOML, or a module's .CFG").needed();
        flag("--flat", flat_, "For mcm-bp adapter --flat");
        choice<Listing>("--format", "FORMAT", listing_, names, "How it is printed");
        add_profile();
        add_output();
    }

    int run() override {
        const Config config = require(load_config(file_, profile_));
        const bp::Mapping mapping = flat_ ? bp::Mapping::flat : bp::Mapping::paged;
        require(bp::check_mapping(config, mapping));
        const std::vector<Row> rows = bp::worksheet_rows(config, mapping);
        return listing_ == Listing::json ? deliver(rows) : deliver(bp::worksheet_text(rows, colors()));
    }

private:
    enum class Listing : std::uint8_t { table, json };
    Listing listing_ = Listing::table;
    bool flat_ = false;
};

} // namespace

std::unique_ptr<cli::Command> assemblies_command() {
    return std::make_unique<AssembliesCommand>();
}

} // namespace mcm
