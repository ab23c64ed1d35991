#include "config/lint/lint.hpp"
#include "config/model/keys.hpp"

// The rules for a Modbus Plus node, its devices and their routes.

namespace mcm {
namespace {

constexpr int highest_node = 64;
constexpr int broadcast_node = 255;
constexpr int most_global = 32;
constexpr int most_plus_registers = 100;

void check_range(const Origin& origin, std::string_view key, int value, int least, int most, Findings& findings) {
    if (value < least || value > most)
        findings.add("plus-range", origin.at(key), "{} is {}; give {} to {}", key, value, least, most);
}

void check_route(const RemoteDevice& device, Findings& findings) {
    const std::vector<int>& route = device.route;
    const Position position = device.origin.at("route");
    const auto end = std::ranges::find(route, 0);
    const auto is_address = [](int step) { return step <= highest_node || step == broadcast_node; };
    if (end == route.begin() && !device.link)
        findings.add("bad-route", position,
                     "this device has neither a route nor a link; give one, such as route = [5, 1]");
    else if (route.size() > route_steps || !std::all_of(route.begin(), end, is_address) ||
             std::any_of(end, route.end(), [](int step) { return step != 0; }))
        findings.add(
            "bad-route", position,
            "a route is up to five addresses from 1 to 64; give any bridges, the node, and its slave path");
    else if (end - route.begin() == 1 && !device.link && route.front() != broadcast_node)
        findings.add("no-slave-path", position,
                     "this route has no slave path, which only a PLC accepts; for a module, write [{}, 1]",
                     route.front());
    if (device.global_length > 0 && (end - route.begin() > 2 || end == route.begin()))
        findings.add("unused-key", device.origin.at("global_length"),
                     "global data comes only from a node of the same segment; read this device with a command");
}

void check_node(const Port& port, const Config& config, Findings& findings) {
    const PlusSettings& plus = port.plus;
    if (plus.node)
        check_range(port.origin, "node", *plus.node, 1, highest_node, findings);
    check_range(port.origin, "global_length", plus.global_length, 0, most_global, findings);
    check_range(port.origin, "paths", plus.paths, 1, 8, findings);
    if (plus.input_map.size() > most_global || std::ranges::any_of(plus.input_map, [&config](int word) {
            return std::cmp_greater_equal(word, config.database_words());
        }))
        findings.add("plus-range", port.origin.at("input_map"),
                     "input_map takes up to {} database words, from 0 to {}", most_global,
                     config.database_words() - 1);
    if (port.devices.size() > highest_node && config.profile().habits.has_hardware_limits)
        findings.add("module-limit", port.devices[highest_node].origin.table(),
                     "the {} holds {} devices; remove the rest", config.profile().name, highest_node);

    for (const RemoteDevice& device : port.devices) {
        const bool needs_route =
            port.is_node() && (port.is_master() || (device.template_name.empty() && device.tags.empty()));
        if (!device.origin.refused("route") && !device.origin.refused("link") &&
            (needs_route || !device.route.empty() || (!port.link && !port.origin.has("link"))))
            check_route(device, findings);
        check_range(device.origin, "global_length", device.global_length, 0, most_global, findings);
        if (device.global_length > 0 &&
            word_region(device.global_db, device.global_length).end_word() > config.user_words())
            findings.add("db-range", device.origin.at("global_db"),
                         "the global data runs past word {}; lower global_db", config.user_words() - 1);
    }
}

void check_plus_command(const Command& command, const Profile& profile, Findings& findings) {
    const auto report = [&](std::string_view key, std::string_view limit, Status status) {
        findings.add("undeployable", command.origin.at(key), "the {} {}", profile.name, limit).with(status);
    };
    if (command.function != 3 && command.function != 16)
        report("function", "has functions 3 and 16 alone; use one of them", Status::bad_function);
    if (command.count > most_plus_registers)
        report("count", "moves at most 100 registers at a time; split the command", Status::bad_count);
    if (command.enable == Enable::on_change)
        report("enable", "has no on-change; use continuous or event", Status::bad_enable);
}

} // namespace

void lint_plus(const Port& port, const Config& config, Findings& findings) {
    check_node(port, config, findings);
    for (const Command& command : port.commands) {
        if (command.device && device_of(command, port) == nullptr)
            findings
                .add("bad-route", command.origin.at("device"),
                     "there is no device {}; the port has {}, numbered from 0", *command.device,
                     port.devices.size())
                .with(Status::bad_unit);
        else if (const RemoteDevice* device = device_of(command, port);
                 device != nullptr && device->unit.count() > 1)
            findings
                .add("bad-route", command.origin.at("device"),
                     "device {} has several units, and a command goes to one; give the command a unit instead",
                     command.device.value())
                .with(Status::bad_unit);
        if (config.profile().delivery == Delivery::tables)
            check_plus_command(command, config.profile(), findings);
    }
}

} // namespace mcm
