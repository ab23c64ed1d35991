#include "app/polling/poll_program.hpp"
#include "common/link_options.hpp"
#include "mcm-master/by_name.hpp"
#include "mcm-master/commands.hpp"
#include "mcm-master/mqtt_options.hpp"

namespace mcm {
namespace {

class PollCommand final : public cli::Command {
public:
    PollCommand()
        : Command(
              "poll", "Run a file's master ports",
              {"mcm-master poll site.toml --once --format csv >> day.csv", "mcm-master poll site.toml --serve"}) {
        argument("FILE", options_.host.source, cli::any_text, "The configuration; see mcm.toml(5)")
            .needed()
            .offering(cli::Hint::file);
        argument("NAME", names_, cli::any_text, "Poll only these tags, devices or patterns")
            .offering(cli::Hint::tag);
        flag("--once", options_.once, "Make one pass; exit 1 if anything failed");
        option("--scans", "N", options_.scans, cli::number_in<std::size_t>(1, 1'000'000'000),
               "Run each command this many times");
        cli::add_for(*this, options_.host.limit);
        flag("--align", options_.aligns, "Poll on round times of the clock");
        flag("--changes", options_.changes, "Print only what changed");
        option("--max-silence", "TIME", options_.max_silence, parse_duration,
               "With --changes: print a value after this long all the same");
        flag("--serve", options_.serves, "Run the file's slave ports too, as a gateway");
        option("--max-wait", "TIME", options_.max_wait, parse_duration,
               "Refuse a client's request or an MQTT order not sent this soon (5s)");
        cli::add_feed(*this, options_.host.feed);
        cli::add_console(*this, options_.host.console);
        option("-o,--output", "FILE", options_.output, cli::any_text,
               "Append the records to this file, whose name may have %F and the like")
            .offering(cli::Hint::file)
            .under(cli::Group::files);
        flag("--roll", options_.rolls, "If the columns of day.csv change, go on in day.2.csv")
            .under(cli::Group::files);
        flag("--local-time", options_.style.local_time,
             "In CSV and in the name of --output, use local time and not UTC")
            .under(cli::Group::files);
        flag("--utc-offset", options_.style.utc_offset, "With --local-time: add the offset, as in +02:00")
            .under(cli::Group::files);
        flag("--decimal-comma", options_.style.decimal_comma, "In CSV, write decimal commas and semicolons")
            .under(cli::Group::files);
        mqtt_.add_to(*this);
        link_.add_to(*this, true);
    }

    int run() override {
        if ((options_.once ? 1 : 0) + (options_.scans ? 1 : 0) + (options_.host.limit ? 1 : 0) > 1)
            throw StartError("--once, --scans and --for each say when to stop; give one");
        if (options_.serves && options_.once)
            throw StartError("--once would stop serving at once; use --for TIME, or neither");
        cli::require_one_stdin(options_.host.source, options_.host.feed);
        check_output();
        options_.broker = mqtt_.broker();
        if (looks_like_endpoint(options_.host.source))
            throw StartError(
                "poll takes a configuration file, not an endpoint; for a single read use mcm-master read");
        options_.discovery = mqtt_.discovery;
        options_.format = link_.format;
        options_.host.links.trace = link_.trace;
        options_.adjust = [this](Config& config) { return adjust(config); };
        if (!names_.empty() && (options_.serves || options_.host.feed))
            throw StartError("--serve and --feed need the whole file; leave out the names");
        if (!names_.empty())
            options_.chosen_tags = [this](const Config& config) {
                return infos_of(require(find_tags(config, names_)));
            };
        if (options_.max_wait && !options_.serves && !options_.broker)
            throw StartError("--max-wait goes with --serve or --mqtt");
        return PollProgram(options_).run();
    }

private:
    Result<> adjust(Config& config) const {
        for (Port& port : config.ports)
            if (port.is_master())
                link_.apply(port);
        if (Result<> checked = link_.check_tls(config.ports); !checked || names_.empty())
            return checked;
        const Result<std::vector<NamedTag>> tags = find_tags(config, names_);
        if (!tags)
            return tags.error();
        config = reduced(config, *tags, std::nullopt);
        return {};
    }

    void check_output() const {
        const Format format = link_.format.value_or(Format::json);
        if (options_.max_silence && !options_.changes)
            throw StartError("--max-silence goes with --changes");
        if (options_.changes && shows_scans(format))
            throw StartError("--format wide and prometheus show every tag in each scan; leave out --changes");
        if (options_.rolls &&
            (options_.output.value_or("-") == "-" || (format != Format::wide && format != Format::csv)))
            throw StartError("--roll goes with -o FILE and --format wide or csv");
        if (options_.style.utc_offset && !options_.style.local_time)
            throw StartError("--utc-offset goes with --local-time");
        if (format != Format::csv && format != Format::wide &&
            (options_.style.decimal_comma || (options_.style.local_time && !options_.output)))
            throw StartError("--decimal-comma and --local-time go with --format csv or wide");
    }

    PollProgram::Options options_;
    std::vector<std::string> names_;
    MqttOptions mqtt_;
    LinkOptions link_;
};

} // namespace

std::unique_ptr<cli::Command> poll_command() {
    return std::make_unique<PollCommand>();
}

} // namespace mcm
