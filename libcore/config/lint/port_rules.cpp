#include "base/text.hpp"
#include "config/lint/lint.hpp"
#include "config/model/keys.hpp"
#include "config/model/status_block.hpp"

#include <filesystem>
#include <map>

namespace mcm {
namespace {

/// Reports the second and later uses of a name.
template <typename T>
void check_names(const std::vector<T>& items, std::string_view noun, Findings& findings) {
    std::map<std::string_view, Position> places;
    for (const T& item : items) {
        const auto [first, added] = places.emplace(item.name, item.origin.at("name"));
        if (added || item.name.empty())
            continue;
        if (first->second == item.origin.at("name"))
            findings
                .add("duplicate-name", first->second, "two devices both have the {} {}; give each its own name",
                     noun, quote(item.name))
                .names_device = true;
        else
            findings.add("duplicate-name", item.origin.at("name"), "the {} at line {} is also named {}; rename one",
                         noun, first->second.line, quote(item.name));
    }
}

/// What only one link at a time can have: a serial device, or an address to listen on.
std::optional<std::string> claim_of(const Endpoint& link, const Port& port) {
    if (link.is_serial())
        return std::filesystem::path(link.path).lexically_normal().string();
    if (link.is_plus() && link == port.link && port.plus.node)
        return fmt::format("node {} of {}", *port.plus.node, link.path);
    if ((port.is_master() && !(port.master.listen && link == port.link)) || link.is_plus())
        return std::nullopt;
    const bool loopback = link.host.empty() || link.host == "localhost";
    return fmt::format("{} {}{}", link.medium == Medium::udp ? "UDP" : "TCP",
                       format_peer(loopback ? "127.0.0.1" : link.host, link.port),
                       port.master.greeting.empty() ? "" : " with the greeting " + quote(port.master.greeting));
}

void check_devices(const Config& config, Findings& findings) {
    struct Holder {
        const Port* port;
        const Endpoint* link;
        int line;
    };
    std::map<std::string, Holder> holders;
    for (const Port& port : config.ports) {
        const auto claim = [&](const std::optional<Endpoint>& link, const Origin& origin) {
            const auto device = link && port.enabled ? claim_of(*link, port) : std::nullopt;
            if (!device)
                return;
            const Holder& holder =
                holders.emplace(*device, Holder{&port, &*link, origin.at("link").line}).first->second;
            if (holder.port != &port || *holder.link != *link)
                findings.add("shared-device", origin.at("link"),
                             "port {} at line {} already has {}; use one port for it", quote(holder.port->name),
                             holder.line, *device);
        };
        claim(port.link, port.origin);
        for (const Command& command : port.commands)
            claim(command.link, command.origin);
        for (const Tag& tag : port.tags)
            claim(tag.link.get(), tag.origin);
    }
}

void check_fits(const Config& config, const Origin& origin, std::string_view key, std::string_view what, int first,
                std::size_t words, Findings& findings) {
    if (first == no_pointer || words == 0)
        return;
    const Region region = word_region(first, words);
    if (region.end_word() > config.user_words())
        findings.add("db-range", origin.at(key), "{} takes {}, and the user data ends at word {}; lower {}", what,
                     describe(region), config.user_words() - 1, key);
}

void check_slave(const Port& port, const Config& config, Findings& findings) {
    if (!port.link && !port.origin.has("link"))
        findings.add("missing-key", port.origin.table(),
                     "this slave port has no link; add one, such as \"tcp://:1502\"");
    if (!port.commands.empty() && !port.is_node())
        findings.add("slave-command", port.commands.front().origin.table(),
                     "port {} is a slave and runs no commands; move them to a master port", quote(port.name));
    if (port.slave.pty && port.link && !port.link->is_serial())
        findings.add("bad-value", port.origin.at("pty"),
                     "pty creates a serial path, and this link has none; use rtu:PATH or ascii:PATH");
    for (const Key<Port>& key : section_of<Port>().keys) {
        if (key.rule.rule().name != "offset-range")
            continue;
        const auto setting = key.get(port);
        if (setting && static_cast<std::size_t>(std::get<std::int64_t>(*setting)) >= config.database_words())
            findings.add("offset-range", port.origin.at(key.name),
                         "{} is {}, and the database ends at word {}; give a word inside it", key.name,
                         format_setting(*setting), config.database_words() - 1);
    }
}

void check_master(const Port& port, const Config& config, Findings& findings) {
    if (port.master.listen && !port.origin.refused("link") && !(port.link && port.link->is_network()))
        findings.add("bad-value", port.origin.at("listen"),
                     "listen needs an address to listen on; give a link such as rtu+tcp://0.0.0.0:2000");
    if (const auto greeting = parse_greeting(port.master.greeting); !greeting)
        findings.add("bad-value", port.origin.at("greeting"), "greeting: {}", greeting.error().message);
    for (const std::string_view key : {"greeting", "allow"})
        if (port.origin.has(key) && !port.master.listen && port.is_master())
            findings.add("unused-key", port.origin.at(key),
                         "on a master, {} goes with listen = true; add that, or remove it", key);
    if (port.master.timeout == Duration::zero() && !port.commands.empty() &&
        !config.profile().habits.accepts_zero_timeout)
        findings.add("bad-value", port.origin.at("timeout"),
                     "no reply can come within a timeout of 0; give one such as \"500ms\"");
    check_fits(config, port.origin, "error_pointer", "the error list", port.master.error_pointer,
               port.commands.size(), findings);
    check_fits(config, port.origin, "slave_status_pointer", "the table of unit states",
               port.master.slave_status_pointer, slave_status_words, findings);
}

} // namespace

void lint_ports(const Config& config, Findings& findings) {
    const Backplane& backplane = config.backplane;
    check_fits(config, config.module.origin, "status_pointer", "the status block", config.module.status_pointer,
               status_layout(config.profile(), config.ports.size()).size(), findings);
    check_fits(config, backplane.origin, "read_count", "the read area", backplane.read_start,
               backplane.read_area().count(), findings);
    check_fits(config, backplane.origin, "write_count", "the write area", backplane.write_start,
               backplane.write_area().count(), findings);
    check_names(config.ports, "port", findings);
    check_devices(config, findings);
    for (const Port& port : config.ports) {
        check_names(port.tags, "tag", findings);
        check_fits(config, port.origin, "status_pointer", "the port's status", port.status_pointer,
                   port_status_words, findings);
        if (port.origin.refused("role"))
            continue;
        if (port.polls())
            check_master(port, config, findings);
        if (port.serves())
            check_slave(port, config, findings);
    }
}

} // namespace mcm
