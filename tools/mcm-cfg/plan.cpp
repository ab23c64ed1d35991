#include "config/reports/plan_report.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

class PlanCommand final : public TextCommand {
public:
    PlanCommand()
        : TextCommand("plan", "Show the requests, scan time and bus load",
                      {"mcm-cfg plan site.toml", "mcm-cfg plan site.toml --latency 20ms --format json"}) {
        add_file("TOML, or a module's .CFG").needed();
        option("--latency", "TIME", latency_, parse_duration,
               "How long the devices take to answer (3.5 characters)");
        choice<Format>("--format", "FORMAT", format_, std::span(format_names).first(2),
                       "A table on a terminal, else JSON");
        add_profile();
        add_output();
    }

    int run() override {
        const std::vector<Row> rows = plan_rows(require(load_config(file_, profile_)), latency_);
        if (rows.empty())
            say("no master port has anything to send");
        return chosen_format(format_) == Format::table ? deliver(plan_text(rows, colors())) : deliver(rows);
    }

private:
    std::optional<Duration> latency_;
    std::optional<Format> format_;
};

} // namespace

std::unique_ptr<cli::Command> plan_command() {
    return std::make_unique<PlanCommand>();
}

} // namespace mcm
