#include "backplane/received_config.hpp"

#include "lint/lint.hpp"

namespace mcm::bp {
namespace {

constexpr std::size_t most_warnings = 10;

void take_host_settings(Port& port, const Port& local) {
    port.name = local.name;
    port.link = local.link;
    port.pty = local.pty && !port.is_master();
    port.echo = local.echo;
    port.lock_timeout = local.lock_timeout;
    port.allow = local.allow;
    port.read_only = local.read_only;
    for (std::size_t index = 0; index < port.commands.size(); ++index)
        port.commands[index].link = index < local.commands.size() ? local.commands[index].link : std::nullopt;
}

Command* command_on(int line, Config& config) {
    for (Port& port : config.ports)
        for (Command& command : port.commands)
            if (command.origin.table().line == line)
                return &command;
    return nullptr;
}

} // namespace

void mark_faulty(Command& command, Status fault) {
    command = {.enable = Enable::off,
               .unit = std::clamp(command.unit, 0, 255),
               .db = 0,
               .fault = fault,
               .origin = command.origin};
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
        if (port.enabled && port.link->is_serial() &&
            (wanted.format != port.link->format || wanted.framing != port.link->framing))
            rack.notify(fmt::format("port {} runs as {}, though its configuration gives other line settings",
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
        Command* command = command_on(finding.position.line, received);
        if (command == nullptr)
            return Error{finding.message};
        if (command->fault == Status::ok)
            mark_faulty(*command, static_cast<Status>(finding.code.value_or(code(Status::bad_count))));
    }
    return received;
}

} // namespace mcm::bp
