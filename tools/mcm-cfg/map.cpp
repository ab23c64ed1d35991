#include "config/reports/database_map.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

class MapCommand final : public TextCommand {
public:
    MapCommand()
        : TextCommand("map", "Draw who writes and reads each range of the database",
                      {"mcm-cfg map site.toml", "mcm-cfg map site.toml --format svg -o map.svg"}) {
        static constexpr std::array<std::string_view, 3> names{"table", "json", "svg"};
        add_file("TOML, or a module's .CFG").needed();
        choice<Drawing>("--format", "FORMAT", drawing_, names, "How it is drawn");
        add_profile();
        add_output();
    }

    int run() override {
        const Config config = require(load_config(file_, profile_));
        if (drawing_ == Drawing::json)
            return deliver(map_rows(config));
        return deliver(drawing_ == Drawing::svg ? map_svg(config) : map_text(config, colors()));
    }

private:
    enum class Drawing : std::uint8_t { table, json, svg };
    Drawing drawing_ = Drawing::table;
};

} // namespace

std::unique_ptr<cli::Command> map_command() {
    return std::make_unique<MapCommand>();
}

} // namespace mcm
