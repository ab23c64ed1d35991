#include "app/host/host.hpp"
#include "common/link_options.hpp"
#include "config/plan/tag_reading.hpp"
#include "io/process/environment.hpp"
#include "mcm-master/commands.hpp"
#include "mcm-master/mqtt_options.hpp"
#include "mcm-master/mqtt_output.hpp"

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
        option("--max-silence", "TIME", max_silence_, parse_duration,
               "With --changes: print a value after this long all the same");
        flag("--serve", serve_, "Run the file's slave ports too, as a gateway");
        cli::add_feed(*this, host_.feed);
        cli::add_console(*this, host_.console);
        option("-o,--output", "FILE", output_, cli::any_text,
               "Append the records to this file, whose name may have %F and the like")
            .offering(cli::Hint::file)
            .under(cli::Group::files);
        flag("--local-time", style_.local_time, "In CSV and in the name of --output, use local time and not UTC")
            .under(cli::Group::files);
        flag("--decimal-comma", style_.decimal_comma, "In CSV, write decimal commas and semicolons")
            .under(cli::Group::files);
        mqtt_.add_to(*this);
        link_.add_to(*this, true);
    }

    int run() override {
        if ((once_ ? 1 : 0) + (scans_ ? 1 : 0) + (host_.limit ? 1 : 0) > 1)
            throw StartError("--once, --scans and --for each say when to stop; give one");
        if (serve_ && once_)
            throw StartError("--once would stop serving at once; use --for TIME, or neither");
        cli::require_one_stdin(host_.source, host_.feed);
        check_output();
        host_.station = {.slaves = serve_,
                         .poll = {once_ ? 1 : scans_, changes_},
                         .records_writes = serve_,
                         .is_gateway = serve_};
        host_.links.announces = serve_;
        host_.links.trace = link_.trace;
        host_.feed_first = once_;

        host_.station.poll.longest_silence = max_silence_;
        host_.station.poll.shows_scans = shows_scans(link_.format.value_or(Format::json));
        host_.station.poll.withdraws_values = host_.station.poll.shows_scans || mqtt_.broker();

        Runtime runtime({.format = link_.format,
                         .pace = once_ ? Pace::batch : Pace::polling,
                         .never_drops = serve_,
                         .style = style_,
                         .file = output_ == "-" ? std::nullopt : output_});
        const bool failed = poll(runtime);
        return runtime.finish(failed && (!runtime.interrupted() || once_) ? found_failure : success);
    }

private:
    void check_output() const {
        const Format format = link_.format.value_or(Format::json);
        if (max_silence_ && !changes_)
            throw StartError("--max-silence goes with --changes");
        if (changes_ && shows_scans(format))
            throw StartError("--format wide and prometheus show every tag in each scan; leave out --changes");
        if (format != Format::csv && format != Format::wide &&
            (style_.decimal_comma || (style_.local_time && !output_)))
            throw StartError("--decimal-comma and --local-time go with --format csv or wide");
    }

    /// Returns whether anything failed.
    bool poll(Runtime& runtime) {
        std::optional<Host> host;
        std::optional<MqttOutput> mqtt;
        if (const auto broker = mqtt_.broker())
            host_.recorder = &mqtt.emplace(runtime, *broker, mqtt_.discovery,
                                           [&host]() -> Station& { return host.value().station(); });
        if (mqtt)
            host_.on_congestion = [&mqtt](bool congested) { mqtt->set_congested(congested); };
        host_.load = [&]() -> Result<Config> {
            Result<Config> config = load();
            Result<> taken = config ? runtime.expect([&config] { return polled_tags(*config); }) : config.error();
            if (taken && mqtt)
                taken = mqtt->expect(*config);
            return taken ? std::move(config) : taken.error();
        };
        host.emplace(runtime, host_).start();
        host->run();
        const bool failed = host->stop();
        // After a fixed run, the values stand until the next. One that was meant to go on has no next.
        const bool withdraws = runtime.interrupted() && !once_;
        if (withdraws)
            runtime.withdraw();
        return (mqtt && !mqtt->finish(withdraws)) || failed;
    }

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
        if (const Result<> checked = link_.check_tls(config->ports); !checked)
            return checked.error();
        for (Port& port : config->ports)
            if (port.is_master())
                link_.apply(port);
        return config;
    }

    bool once_ = false;
    std::optional<std::size_t> scans_;
    bool changes_ = false;
    std::optional<Duration> max_silence_;
    bool serve_ = false;
    std::optional<std::string> output_;
    CsvStyle style_;
    MqttOptions mqtt_;
    LinkOptions link_;
    Host::Options host_;
};

} // namespace

std::unique_ptr<cli::Command> poll_command() {
    return std::make_unique<PollCommand>();
}

} // namespace mcm
