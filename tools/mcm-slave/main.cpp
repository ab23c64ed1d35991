#include "app/serving/slave_program.hpp"
#include "common/link_options.hpp"
#include "config/lint/lint.hpp"
#include "engine/slave/faults.hpp"
#include "io/process/log.hpp"
#include "mcm-slave/forward_option.hpp"

#include <numeric>

namespace mcm {
namespace {

class Serve final : public cli::Command {
public:
    Serve()
        : Command("", "Serve a register database over Modbus",
                  {"mcm-slave tcp://:1502", "mcm-slave rtu:/tmp/meter,9600,8N1 --pty --unit 7 --fault drop:0.1"}) {
        argument("ENDPOINT|FILE", host_.source, cli::any_text,
                 "An endpoint to serve, or a file whose slave ports to run")
            .needed()
            .offering(cli::Hint::endpoint_or_file);
        option("--unit", "LIST", units_, parse_units, "The units to answer, such as 1-3,7 (1; on TCP, all)");
        option("--forward", "ENDPOINT", forwards_, parse_forward,
               "Pass each request on to this device or bus. Repeatable as UNITS=ENDPOINT, or as UNITS:TO=ENDPOINT "
               "to renumber")
            .offering(cli::Hint::endpoint);
        link_.add_timing(*this);
        cli::add_feed(*this, host_.feed);
        flag("--pace", host_.keeps_pace, "Play the feed at its own times");
        flag("--read-only", read_only_, "Refuse every write");
        option("--writer", "ROLE", writers_, cli::any_text, "For tls://: only this role may write; repeatable")
            .under(cli::Group::tls);
        flag("--strict", strict_, "Refuse addresses that no tag defines, and values outside a tag's range");
        option("--state", "FILE", state_path_, cli::any_text, "Keep values here, across a restart")
            .offering(cli::Hint::file);
        option("--allow", "CIDR", allow_, parse_network, "Take connections only from this network; repeatable")
            .under(cli::Group::clients);
        flag("--pty", pty_, "Create the serial path as a pseudo-terminal").under(cli::Group::serial_line);
        flag("--quiet", quiet_, "Print neither the writes nor where it serves");
        cli::add_for(*this, host_.limit);
        cli::add_console(*this, host_.console);
        cli::add_format(*this, format_);
        cli::add_trace(*this, host_.links.trace);
        link_.add_line(*this);
        option("--response-delay", "TIME", response_delay_, parse_duration, "Pause before each reply")
            .under(cli::Group::clients);
        option("--idle-timeout", "TIME", idle_timeout_, parse_duration,
               "Close a connection silent for this long (10m)")
            .under(cli::Group::clients);
        option("--max-wait", "TIME", max_wait_, parse_duration, "Refuse what cannot be forwarded this soon (5s)")
            .under(cli::Group::clients);
        option("--max-connections", "N", max_connections_, cli::number_in(1, 1'000'000),
               "Beyond this, the longest idle goes (16384)")
            .under(cli::Group::clients);
        option("--fault", "KIND[:P]", faults_, parse_fault,
               fmt::format("Spoil replies, with probability P (1); repeatable: {}", either(fault_names)))
            .offering(fault_names)
            .under(cli::Group::faults);
        option("--fault-delay", "TIME", fault_delay_, parse_duration, "How late a delayed reply is (1500ms)")
            .under(cli::Group::faults);
        option("--seed", "N", seed_, cli::number_in<std::uint64_t>(0, std::numeric_limits<std::int64_t>::max()),
               "Makes the faults repeatable")
            .under(cli::Group::faults);
    }

    int run() override {
        cli::require_one_stdin(host_.source, host_.feed);
        if (host_.keeps_pace && !host_.feed)
            throw StartError("--pace goes with --feed");
        const std::uint64_t seed = seed_ ? *seed_ : std::random_device()();
        Faults faults(faults_, seed, fault_delay_);
        if (!faults_.empty() && !seed_ && !quiet_)
            say(fmt::format("--seed {} repeats these faults", seed));

        host_.load = [this] { return load(); };
        host_.links.faults = faults_.empty() ? nullptr : &faults;
        return SlaveProgram({.host = host_,
                             .format = format_,
                             .state_path = state_path_,
                             .quiet = quiet_,
                             .serves_endpoint = is_endpoint(),
                             .separate_units = is_endpoint() && !units_.empty()})
            .run();
    }

private:
    /// "host:502" is a slip for an endpoint, unless there is such a file.
    bool is_endpoint() const {
        return looks_like_endpoint(host_.source) ||
               (host_.source.find(':') != std::string::npos && ::access(host_.source.c_str(), F_OK) != 0);
    }

    Result<Config> from_endpoint() const {
        const auto link = parse_endpoint(host_.source);
        if (!link)
            return link.error();
        if (!link->route.empty())
            return fail("a slave has no route; give its node with --unit");
        Config config;
        Port& port = config.ports.emplace_back(Port{.name = "slave", .role = Role::slave, .link = *link});
        if (link->is_network() && forwards_.empty())
            port.slave.unit = UnitSet().set();
        return add_forwards(std::move(config));
    }

    Result<Config> add_forwards(Config config) const {
        for (ForwardOption forward : forwards_) {
            forward.rule.port = format_endpoint(forward.link);
            if (std::ranges::count(config.ports, forward.rule.port, &Port::name) == 0)
                config.ports.push_back({.name = forward.rule.port, .link = forward.link});
            config.ports.front().slave.forward.push_back(forward.rule);
        }
        if (std::ranges::count_if(forwards_, [](const ForwardOption& each) { return !each.rule.unit; }) > 1)
            return fail("only one --forward can take every unit; give the others as UNITS=ENDPOINT");
        Findings findings;
        lint_gateway(config, findings);
        lint_ports(config, findings);
        return findings.has_errors() && !forwards_.empty() ? fail("--forward: {}", findings.list().front().message)
                                                           : Result<Config>(std::move(config));
    }

    Result<Config> load() const {
        if (!is_endpoint() && !forwards_.empty())
            return fail("--forward goes with an endpoint; in a file, give the slave port forward = \"NAME\"");
        if (is_endpoint() && strict_)
            return fail("--strict serves only what tags define; give a file that has them");
        Result<Config> config = is_endpoint() ? from_endpoint() : load_config(host_.source);
        if (!config)
            return config;
        if (const Result<> checked = link_.check_tls(config->ports); !checked)
            return checked.error();
        bool any = false;
        bool any_serial = false;
        for (Port& port : config->ports) {
            // A network port has no line, so --echo and the like are then meant for the device's.
            const bool line_is_ours = forwards_.empty() || config->ports.front().link->is_serial();
            if (!port.is_master() ? line_is_ours : !line_is_ours)
                link_.apply_line(port);
            link_.apply_timing(port);
            // A gateway accepts its device's quirks, and plays none itself.
            if (port.is_master() != forwards_.empty())
                port.quirks |= link_.quirks();
            if (port.is_master() != forwards_.empty() && is_endpoint())
                link_.warn_of_idle_quirks(*port.link);
            if (port.is_master() || !port.enabled)
                continue;
            any = true;
            any_serial |= port.link->is_serial();
            apply(port);
            if (const Result<> checked = check_units(port); !checked)
                return checked.error();
        }
        if (!any)
            return fail("{} has no slave port that is enabled; add a [[port]] with role = \"slave\"",
                        display_name(host_.source));
        if (pty_ && !any_serial)
            return fail("--pty creates a serial path, and there is none here; use rtu:PATH or ascii:PATH");
        return config;
    }

    static Result<> check_units(const Port& port) {
        if (port.is_node() && !port.plus.node &&
            (port.units().count() != 1 || !(port.units() >> 65).none() || port.units()[0]))
            return fail("on Modbus Plus the unit is the node's address; give one from 1 to 64");
        for (const Tag& tag : port.tags)
            if (tag.unit && !port.units()[static_cast<std::size_t>(*tag.unit)])
                return fail("tag {} is for unit {}, which --unit leaves out", quote(tag.name), *tag.unit);
        return {};
    }

    void apply(Port& port) const {
        if (!units_.empty())
            port.slave.unit = std::accumulate(units_.begin(), units_.end(), UnitSet(), std::bit_or());
        if (!allow_.empty())
            port.allow = allow_;
        if (max_connections_)
            port.slave.max_connections = max_connections_;
        port.slave.response_delay = response_delay_.value_or(port.slave.response_delay);
        port.slave.idle_timeout = idle_timeout_.value_or(port.slave.idle_timeout);
        port.slave.max_wait = max_wait_.value_or(port.slave.max_wait);
        port.slave.read_only |= read_only_;
        port.slave.strict |= strict_;
        if (!writers_.empty())
            port.slave.writers = writers_;
        port.slave.pty |= pty_;
    }

    std::vector<UnitSet> units_;
    std::vector<Network> allow_;
    bool read_only_ = false;
    std::vector<std::string> writers_;
    bool strict_ = false;
    std::optional<std::string> state_path_;
    bool pty_ = false;
    bool quiet_ = false;
    LinkOptions link_;
    std::vector<ForwardOption> forwards_;
    std::optional<Format> format_;
    std::optional<Duration> response_delay_;
    std::optional<Duration> idle_timeout_;
    std::optional<Duration> max_wait_;
    std::optional<int> max_connections_;
    std::vector<FaultRule> faults_;
    Duration fault_delay_ = 1500ms;
    std::optional<std::uint64_t> seed_;
    Host::Options host_;
};

} // namespace
} // namespace mcm

int main(int argc, char** argv) {
    return mcm::cli::run(mcm::cli::program("mcm-slave", "", {}, std::make_unique<mcm::Serve>()), argc, argv);
}
