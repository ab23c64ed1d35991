#include "backplane/mvi46/module.hpp"
#include "backplane/paged_mvi.hpp"
#include "backplane/processor.hpp"
#include "mcm-bp/commands.hpp"
#include "os/process.hpp"
#include "runtime/feed_input.hpp"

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
        cli::add_feed(*this, feed_);
        cli::add_for(*this, limit_);
        option("--rpi", "TIME", rpi_, positive, "The time between two exchanges (5ms)");
        flag("--records", chassis_.records, "Print the ports' transactions and tags too");
        cli::add_format(*this, format_);
    }

    int run() override {
        cli::require_one_stdin(chassis_.path, feed_);
        Runtime runtime({.format = format_, .pace = Pace::log, .never_drops = true});
        serve(runtime);
        return runtime.finish(success);
    }

private:
    void serve(Runtime& runtime) const {
        Chassis chassis(runtime, chassis_);
        auto* paged = dynamic_cast<bp::PagedMvi*>(&chassis.module());
        const auto processor = paged != nullptr
                                   ? make_processor(*paged, chassis, runtime)
                                   : make_processor(dynamic_cast<bp::Mvi46&>(chassis.module()), chassis, runtime);
        processor->scan();

        if (chassis.file().backplane.read_count == 0 && !chassis_.records && is_terminal(STDOUT_FILENO))
            say("the file has no read area to print; --records shows the ports' traffic");

        std::optional<FeedInput> feed;
        if (feed_)
            feed.emplace(runtime.loop(), *feed_, true,
                         [&processor](JsonRecord& record) { return processor->feed(record); });
        Instant due = Loop::now();
        std::optional<Timer> pacer;
        pacer.emplace(runtime.loop(), [&] {
            // While the reader is behind, ReadData waits in the module; no change is skipped for good.
            if (!runtime.congested())
                processor->scan();
            due = std::max(due + rpi_, Loop::now());
            pacer->set(due);
        });
        pacer->soon();

        runtime.on_congestion([&chassis](bool congested) { chassis.module().set_congested(congested); });
        runtime.on_reload([&] { chassis.reload([&processor] { processor->scan(); }); });
        runtime.set_limit(limit_);
        runtime.run();
        processor->drain();
        runtime.on_congestion({});
        runtime.on_reload([] {});
    }

    Chassis::Options chassis_;
    std::optional<std::string> feed_;
    std::optional<Duration> limit_;
    Duration rpi_ = 5ms;
    std::optional<Format> format_;
};

} // namespace

std::unique_ptr<cli::Command> run_command() {
    return std::make_unique<RunCommand>();
}

} // namespace mcm
