
#include "io/process/environment.hpp"
#include "io/process/log.hpp"
#include "mcm-bp/commands.hpp"

namespace mcm {
namespace {

class RunCommand final : public cli::Command {
public:
    RunCommand()
        : Command("run", "Run a module with the built-in processor, as a gateway",
                  {"mcm-bp run gateway.toml --feed -", "mcm-bp run gateway.toml --records --for 2s"}) {
        const auto positive = [](const std::string& text) {
            const Result<Duration> rpi = parse_duration(text);
            return rpi && *rpi < 100us ? fail("give 100us or more") : rpi;
        };
        add_chassis_options(*this, chassis_);
        cli::add_feed(*this, chassis_.host.feed);
        cli::add_for(*this, chassis_.host.limit);
        option("--rpi", "TIME", chassis_.rpi, positive, "The time between two exchanges (5ms)");
        flag("--records", chassis_.records, "Print the ports' transactions and tags too");
        cli::add_format(*this, format_);
    }

    int run() override {
        cli::require_one_stdin(chassis_.host.source, chassis_.host.feed);
        Runtime runtime({.format = format_, .pace = Pace::log, .never_drops = true});
        return runtime.finish(serve(runtime));
    }

private:
    ExitStatus serve(Runtime& runtime) const {
        Chassis chassis(runtime, chassis_);

        if (chassis.host().file().backplane.read_count == 0 && !chassis_.records && is_terminal(STDOUT_FILENO))
            say("the file has no read area to print; --records shows the ports' traffic");

        chassis.host().follow_runtime();
        runtime.run();
        return chassis.stop();
    }

    Chassis::Options chassis_{.rpi = 5ms};
    std::optional<Format> format_;
};

} // namespace

std::unique_ptr<cli::Command> run_command() {
    return std::make_unique<RunCommand>();
}

} // namespace mcm
