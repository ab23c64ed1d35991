#pragma once

#include "common/options.hpp"
#include "config/model/model.hpp"
#include "io/process/log.hpp"

#include <numeric>

namespace mcm {

/// The options of every subcommand that talks to a device. Those that are given override a port's keys.
struct LinkOptions {
    std::optional<Format> format;
    std::optional<Duration> timeout;
    std::optional<int> retries;
    std::optional<Duration> lock_timeout;
    std::optional<Duration> rts_on;
    std::optional<Duration> rts_off;
    std::optional<Duration> connect_delay;
    std::optional<int> local_port;
    std::vector<QuirkSet> named_quirks;
    TlsFiles tls;
    bool rts_invert = false;
    bool cts = false;
    bool echo = false;
    bool trace = false;

    QuirkSet quirks() const {
        return std::accumulate(named_quirks.begin(), named_quirks.end(), QuirkSet(), std::bit_or());
    }

    void add_to(cli::Command& command, bool with_scans = false) {
        add_timing(command);
        cli::add_format(command, format, with_scans);
        cli::add_trace(command, trace);
        add_line(command);
    }

    void add_timing(cli::Command& command) {
        const auto positive = [](const std::string& text) {
            const Result<Duration> duration = parse_duration(text);
            return duration && *duration == Duration::zero()
                       ? fail("no reply can come within 0; give a time such as 500ms")
                       : duration;
        };
        command.option("--timeout", "TIME", timeout, positive, "How long to wait for a reply (1s)");
        command.option("--retries", "N", retries, cli::number_in(0, 100),
                       "Further attempts when no valid reply comes (0)");
        command
            .option("--connect-delay", "TIME", connect_delay, parse_duration,
                    "Pause between connecting and the first request")
            .under(cli::Group::devices);
        command
            .option("--local-port", "N", local_port, cli::number_in(1, 65535),
                    "Send from this port, for a UDP device that replies to a fixed one")
            .under(cli::Group::devices);
        cli::add_quirks(command, named_quirks);
        command.option("--cert", "FILE", tls.cert, cli::any_text, "For tls://: our certificate")
            .offering(cli::Hint::file)
            .under(cli::Group::tls);
        command.option("--key", "FILE", tls.key, cli::any_text, "For tls://: its private key")
            .offering(cli::Hint::file)
            .under(cli::Group::tls);
        command.option("--ca", "FILE", tls.ca, cli::any_text, "For tls://: who must have issued the peer's")
            .offering(cli::Hint::file)
            .under(cli::Group::tls);
    }

    void add_line(cli::Command& command) {
        cli::add_echo(command, echo);
        command.option("--rts-on", "TIME", rts_on, parse_duration, "Raise RTS this long before sending")
            .under(cli::Group::serial_line);
        command.option("--rts-off", "TIME", rts_off, parse_duration, "Drop RTS this long after sending")
            .under(cli::Group::serial_line);
        cli::add_rts_invert(command, rts_invert);
        command.flag("--cts", cts, "Wait for CTS before sending").under(cli::Group::serial_line);
        command
            .option("--lock-timeout", "TIME", lock_timeout, parse_duration,
                    "How long to wait for a serial port in use (10s)")
            .under(cli::Group::serial_line);
    }

    void apply(Port& port) const {
        port.quirks |= quirks();
        apply_timing(port);
        apply_line(port);
    }

    /// Fails if certificates were given for nothing, since the user then believes the traffic to be protected.
    Result<> check_tls(std::span<const Port> ports) const {
        if (tls == TlsFiles() || std::ranges::any_of(ports, &Port::uses_tls))
            return {};
        return fail("--cert, --key and --ca are for a tls:// link, and here is only plain text");
    }

    void warn_of_idle_quirks(const Endpoint& link) const {
        for (const Quirk quirk : quirks().list())
            if (!info_of(quirk).occurs_in(link.framing))
                say(fmt::format("--quirk {} cannot occur on {}, and does nothing", info_of(quirk).name,
                                format_endpoint(link)));
    }

    void apply_timing(Port& port) const {
        for (const auto file : {&TlsFiles::cert, &TlsFiles::key, &TlsFiles::ca})
            if (!(tls.*file).empty())
                port.tls.*file = tls.*file;
        port.master.timeout = timeout.value_or(port.master.timeout);
        if (local_port)
            port.master.local_port = local_port;
        port.master.retries = retries.value_or(port.master.retries);
        port.line.lock_timeout = lock_timeout.value_or(port.line.lock_timeout);
        port.master.connect_delay = connect_delay.value_or(port.master.connect_delay);
    }

    void apply_line(Port& port) const {
        if (rts_on)
            port.line.rts_on = rts_on;
        if (rts_off)
            port.line.rts_off = rts_off;
        port.line.cts |= cts;
        port.line.rts_invert |= rts_invert;
        port.line.echo |= echo;
    }
};

} // namespace mcm
