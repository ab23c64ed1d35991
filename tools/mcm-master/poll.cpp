#include "common/link_options.hpp"
#include "host/host.hpp"
#include "mcm-master/commands.hpp"
#include "os/process.hpp"

namespace mcm {
namespace {

class PollCommand final : public cli::Command {
public:
    PollCommand()
        : Command(
              "poll", "Run a file's master ports",
              {"mcm-master poll site.toml --once --format csv >> day.csv", "mcm-master poll site.toml --serve"}) {
        argument("FILE", host_.source, cli::any_text, "The configuration; see mcm.toml(5)")
            .needed()
            .offering(cli::Hint::file);
        flag("--once", once_, "Make one pass; exit 1 if anything failed");
        option("--scans", "N", scans_, cli::number_in<std::size_t>(1, 1'000'000'000),
               "Run each command this many times");
        cli::add_for(*this, host_.limit);
        flag("--changes", changes_, "Print only what changed");
        flag("--serve", serve_, "Run the file's slave ports too, as a gateway");
        cli::add_feed(*this, host_.feed);
        cli::add_console(*this, host_.console);
        link_.add_to(*this);
    }

    int run() override {
        if ((once_ ? 1 : 0) + (scans_ ? 1 : 0) + (host_.limit ? 1 : 0) > 1)
            throw StartError("--once, --scans and --for each say when to stop; give one");
        if (serve_ && once_)
            throw StartError("--once would stop serving at once; use --for TIME, or neither");
        cli::require_one_stdin(host_.source, host_.feed);
        host_.load = [this] { return load(); };
        host_.station = {.slaves = serve_,
                         .poll = {once_ ? 1 : scans_, changes_},
                         .records_writes = serve_,
                         .is_gateway = serve_};
        host_.wiring.announces = serve_;
        host_.wiring.trace = link_.trace;
        host_.feed_first = once_;

        Runtime runtime(
            {.format = link_.format, .pace = once_ ? Pace::batch : Pace::polling, .never_drops = serve_});
        const bool failed = run_host(runtime, host_);
        return runtime.finish(failed && (!runtime.interrupted() || once_) ? found_failure : success);
    }

private:
    Result<Config> load() const {
        if (looks_like_endpoint(host_.source))
            return fail("poll takes a configuration file, not an endpoint; for a single read use mcm-master read");
        Result<Config> config = load_config(host_.source);
        if (!config)
            return config;
        if (std::ranges::none_of(config->ports, [](const Port& port) { return port.is_master() && port.enabled; }))
            return fail("{} has no master port that is enabled; add a [[port]] with role = \"master\"",
                        display_name(host_.source));
        if (serve_ &&
            std::ranges::none_of(config->ports, [](const Port& port) { return port.serves() && port.enabled; }))
            return fail("{} has no slave port to serve; add a [[port]] with role = \"slave\"",
                        display_name(host_.source));
        for (Port& port : config->ports)
            if (port.is_master())
                link_.apply(port);
        return config;
    }

    bool once_ = false;
    std::optional<std::size_t> scans_;
    bool changes_ = false;
    bool serve_ = false;
    LinkOptions link_;
    Host::Options host_;
};

} // namespace

std::unique_ptr<cli::Command> poll_command() {
    return std::make_unique<PollCommand>();
}

} // namespace mcm
