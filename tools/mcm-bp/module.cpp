#include "backplane/lock_step.hpp"
#include "mcm-bp/commands.hpp"
#include "runtime/feed_input.hpp"

namespace mcm {
namespace {

class ModuleCommand final : public cli::Command {
public:
    ModuleCommand()
        : Command("module", "Run a module alone; stdin and stdout are its backplane",
                  {"mcm-cfg compile module.toml | mcm-bp module module.toml",
                   R"(echo '{"type":"image","words":[9250]}' | mcm-bp module module.toml --configured)"}) {
        add_chassis_options(*this, chassis_);
        flag("--configured", chassis_.configured, "Take everything from FILE, and ask the processor for nothing");
    }

    int run() override {
        cli::require_one_stdin(chassis_.host.source, "-");
        Runtime runtime({.format = Format::json, .pace = Pace::log, .stamps_time = false});
        serve(runtime);
        return runtime.finish(success);
    }

private:
    void serve(Runtime& runtime) const {
        Chassis chassis(runtime, chassis_);
        bp::Mvi& module = chassis.module();
        start_stream(module, runtime);
        FeedInput input(
            runtime.loop(), "-", false,
            [&](JsonRecord& record) { return take_from_processor(module, record, runtime); },
            [&runtime] { runtime.stop(); });
        input.on_bad_line([&module] { module.note_failure(); });
        runtime.on_congestion([&input](bool congested) { input.pause(congested); });
        runtime.run();
        runtime.on_congestion({});
        chassis.stop();
    }

    Chassis::Options chassis_;
};

} // namespace

std::unique_ptr<cli::Command> module_command() {
    return std::make_unique<ModuleCommand>();
}

} // namespace mcm
