#include "modules/backplane/received_config.hpp"

#include "config/lint/lint.hpp"

namespace mcm::bp {
namespace {

constexpr std::size_t most_warnings = 10;

void take_host_settings(Port& port, const Port& local) {
    port.name = local.name;
    port.link = local.link;
    port.slave.pty = local.slave.pty && !port.is_master();
    port.line.echo = local.line.echo;
    port.line.lock_timeout = local.line.lock_timeout;
    port.allow = local.allow;
    port.slave.read_only = local.slave.read_only;
    for (std::size_t index = 0; index < port.commands.size(); ++index)
        port.commands[index].link = index < local.commands.size() ? local.commands[index].link : std::nullopt;
}

} // namespace

bool tolerate(const Finding& error, Config& config, Rows rows) {
    if (!config.profile().habits.keeps_bad_rows)
        return false;
    if ((error.error_bit & config.profile().clamped_error_bit) != 0)
        return true;
    // A key that is unknown or missing is a slip in the TOML, and no row that a module could hold.
    if (rows == Rows::tables && (error.rule->name == "missing-key" || error.rule->name == "unknown-key"))
        return false;
    for (Port& port : config.ports) {
        for (Command& command : port.commands) {
            if (rows == Rows::tables ? !command.origin.stands_at(error.position)
                                     : command.origin.table().line != error.position.line)
                continue;
            if (command.fault == Status::ok)
                command.fault = static_cast<Status>(error.code.value_or(code(Status::bad_count)));
            return true;
        }
    }
    return false;
}

Result<Config> fit_received(Config received, Findings findings, Rack& rack) {
    const Config& file = rack.file();
    const std::vector<std::size_t> slots = received.slots();
    const std::vector<std::size_t> local_slots = file.slots();
    std::vector<Port*> closed;
    for (std::size_t index = 0; index < slots.size(); ++index) {
        Port& port = received.ports[index];
        const auto place =
            static_cast<std::size_t>(std::ranges::find(local_slots, slots[index]) - local_slots.begin());
        // A serial link suits either role, but a network link suits only the role that the file gives it.
        const Port* local = place < local_slots.size() ? &file.ports[place] : nullptr;
        if (local == nullptr || !local->link || (local->link->is_network() && local->role != port.role)) {
            if (std::exchange(port.enabled, false))
                rack.notify(fmt::format("port {} stays closed, since the file gives it no link for a {}",
                                        slots[index] + 1, role_names[static_cast<std::size_t>(port.role)]));
            closed.push_back(&port);
            continue;
        }
        const Endpoint wanted = port.link.value_or(Endpoint{});
        take_host_settings(port, *local);
        if (rack.applies_line_settings() && port.link->is_serial() && wanted.is_serial()) {
            port.link->format = wanted.format;
            port.link->framing = wanted.framing;
        }
        if (port.enabled && port.link->is_serial() &&
            (wanted.format != port.link->format || wanted.framing != port.link->framing))
            rack.notify(fmt::format("port {} runs as {}, though its configuration gives other line settings; "
                                    "--apply-line-settings takes those",
                                    port.name, format_endpoint(*port.link)));
    }

    lint(received, findings);
    for (Port* port : closed)
        port->link.reset();
    std::size_t told = 0;
    for (const Finding& finding : findings.list()) {
        if (!finding.stops_programs()) {
            if (finding.rule->name != "stand-in-link" && ++told <= most_warnings)
                rack.notify(
                    fmt::format("in the configuration received: {} [{}]", finding.message, finding.rule->name));
            continue;
        }
        if (!tolerate(finding, received, Rows::one_a_line))
            return Error{finding.message};
    }
    return received;
}

} // namespace mcm::bp
