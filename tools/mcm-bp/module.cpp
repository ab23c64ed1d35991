#include "app/runtime/feed_input.hpp"
#include "mcm-bp/commands.hpp"
#include "modules/catalog/lock_step.hpp"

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
        const auto positive = [](const std::string& text) {
            const Result<Duration> time = parse_duration(text);
            return time && *time < 1ms ? fail("give 1ms or more") : time;
        };
        option("--watchdog", "TIME", watchdog_, positive, "Count each silence this long as a failed exchange");
    }

    int run() override {
        cli::require_one_stdin(chassis_.host.source, "-");
        Runtime runtime({.format = Format::json, .pace = Pace::log, .stamps_time = false});
        return runtime.finish(serve(runtime));
    }

private:
    ExitStatus serve(Runtime& runtime) const {
        Chassis chassis(runtime, chassis_);
        bp::Mvi& module = chassis.module();
        start_stream(module, runtime);
        std::optional<Timer> watchdog;
        const auto rearm = [&] {
            if (watchdog)
                watchdog->set(runtime.loop().now() + watchdog_.value_or(Duration{}));
        };
        if (watchdog_)
            watchdog.emplace(runtime.loop(), [&] {
                module.note_failure();
                rearm();
            });
        rearm();
        FeedInput input(
            runtime.process(), "-", false,
            [&](JsonRecord& record) {
                const std::string_view type = record.text_or("type");
                if (type == "image" || type == "m0" || type == "m1")
                    rearm();
                return take_from_processor(module, record, runtime);
            },
            [&runtime] { runtime.stop(); });
        input.on_bad_line([&module] { module.note_failure(); });
        runtime.on_congestion([&input](bool congested) { input.pause(congested); });
        runtime.run();
        runtime.on_congestion({});
        const bool is_whole = runtime.has_lost_reader() || input.check_finished();
        return chassis.stop() == success && is_whole ? success : found_failure;
    }

    Chassis::Options chassis_;
    std::optional<Duration> watchdog_;
};

} // namespace

std::unique_ptr<cli::Command> module_command() {
    return std::make_unique<ModuleCommand>();
}

} // namespace mcm
