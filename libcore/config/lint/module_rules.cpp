#include "base/text.hpp"
#include "config/lint/lint.hpp"
#include "config/model/keys.hpp"

namespace mcm {
namespace {

/// The setting as the module's tables count it: durations in milliseconds.
std::optional<std::int64_t> magnitude(const KeyInfo& key, const std::optional<Setting>& setting) {
    if (!setting)
        return std::nullopt;
    if (key.kind == KeyKind::duration)
        return *parse_duration(std::get<std::string>(*setting)) / 1ms;
    if (key.kind == KeyKind::units && std::holds_alternative<std::string>(*setting))
        return std::nullopt;
    const auto* whole = std::get_if<std::int64_t>(&*setting);
    return whole != nullptr ? std::optional(*whole) : std::nullopt;
}

template <typename T>
void check_ranges(const T& table, const Profile& profile, Findings& findings) {
    const Section<T>& section = section_of<T>();
    for (const KeyLimit& limit : profile.limits) {
        const Key<T>* key = limit.section == section.name ? section.find(limit.key) : nullptr;
        if (key == nullptr || table.origin.refused(key->name) ||
            (key->is_default(table) && !table.origin.has(key->name)))
            continue;
        const auto value = magnitude(*key, key->get(table));
        if (!value || (*value >= limit.least && *value <= limit.most))
            continue;
        const std::string_view unit = key->kind == KeyKind::duration ? "ms" : "";
        findings
            .add("module-limit", table.origin.at(key->name), "{} is {}{}; the {} takes {} to {}{}", key->name,
                 *value, unit, profile.name, limit.least, limit.most, unit)
            .with_bit(limit.error_bit);
    }
}

void check_link_kind(const Endpoint& link, Position position, const Profile& profile, Findings& findings) {
    const bool plus = profile.delivery == Delivery::tables;
    const bool suits_network = plus ? link.is_plus() : link.medium == Medium::tcp && link.framing != Framing::ascii;
    if (profile.serial ? !link.is_serial() : !suits_network) {
        const std::string_view network = plus ? "Modbus Plus" : "tcp:// or rtu+tcp://";
        findings.add(
            "stand-in-link", position,
            "a port of the {} is {}, so this link only stands in for one; give the real link before deploying",
            profile.name, profile.serial ? "serial" : network);
        return;
    }
    if (!profile.serial)
        return;
    const SerialFormat& format = link.format;
    if (std::ranges::find(module_baud_rates(), format.baud) == module_baud_rates().end())
        findings
            .add("undeployable", position, "the {} has no rate of {} baud; use a standard one from 110 to 115200",
                 profile.name, format.baud)
            .with_bit(profile.baud_error_bit);
    if (format.parity > Parity::even && !profile.has_mark_and_space)
        findings.add("undeployable", position, "the {} has no mark or space parity; use N, O or E", profile.name)
            .with_bit(profile.parity_error_bit);
    if (format.data_bits < profile.least_data_bits)
        findings
            .add("undeployable", position, "the {} has no {}-bit characters; use 7 or 8", profile.name,
                 format.data_bits)
            .with_bit(profile.data_bits_error_bit);
}

void check_module_command(const Command& command, const Port& port, const Profile& profile, Findings& findings) {
    const Origin& origin = command.origin;
    const bool interval_matters = origin.has("interval") && !origin.refused("interval");
    if (interval_matters && (command.interval % profile.interval_unit != Duration::zero() ||
                             command.interval / profile.interval_unit > 65535))
        findings.add("undeployable", origin.at("interval"),
                     "the {} counts intervals in steps of {}, up to 65535, and cannot hold {}; round it",
                     profile.name, format_duration(profile.interval_unit), format_duration(command.interval));
    if (!is_null(command.on_error) && !profile.has_override)
        findings
            .add("undeployable", origin.at("on_error"), "the {} has no override on error; remove on_error",
                 profile.name)
            .with(Status::bad_enable);
    if (command.enron && (*command.enron || !profile.has_command_enron))
        findings
            .add("undeployable", origin.at("enron"),
                 "the {} cannot turn Enron addressing {} for one command; set it on the port", profile.name,
                 *command.enron ? "on" : "off")
            .with(Status::bad_enable);
    const auto region = region_of(command, port, profile);
    if (profile.word_aligned_bits && region && region->bits() && region->first() % 16 != 0)
        findings
            .add("undeployable", origin.at("db"),
                 "the {} starts bits at a whole word, and {} is no multiple of 16; use {}", profile.name,
                 region->first(), region->first_word() * 16)
            .with(Status::bad_db);
    if (region && region->end_word() > profile.user_words && region->end_word() <= profile.database_words)
        findings
            .add("undeployable", origin.at("db"),
                 "the command uses {}, and the {}'s user data ends at word {}; lower db or count",
                 describe(*region), profile.name, profile.user_words - 1)
            .with(Status::bad_db);
    if (command.link && profile.serial)
        findings.add("stand-in-link", origin.at("link"),
                     "a command of the {} has no link of its own; use the port's before deploying", profile.name);
    else if (command.link)
        check_link_kind(*command.link, origin.at("link"), profile, findings);
}

void check_module_port(const Port& port, const Profile& profile, Findings& findings) {
    check_ranges(port, profile, findings);
    if (port.link)
        check_link_kind(*port.link, port.origin.at("link"), profile, findings);
    const auto mode = static_cast<unsigned>(port.slave.pass_through);
    if (mode != 0 && (profile.pass_through_modes & (1U << mode)) == 0)
        findings.add("undeployable", port.origin.at("pass_through"),
                     "the {} has no {} pass-through; remove it, or choose a mode that it has", profile.name,
                     pass_through_names[mode]);
    if (port.slave.unit && port.slave.unit->count() > 1 && !profile.serves_any_unit)
        findings.add("undeployable", port.origin.at("unit"), "a port of the {} answers as one unit; give one",
                     profile.name);
    for (const Command& command : port.commands) {
        const std::size_t before = findings.size();
        check_module_command(command, port, profile, findings);
        findings.allow(command.allow, before);
    }
}

void check_slots(const Config& config, Findings& findings) {
    const Profile& profile = config.profile();
    const std::vector<std::size_t> slots = config.slots();
    for (std::size_t index = 0; index < std::min(slots.size(), profile.max_ports); ++index) {
        const Port& port = config.ports[index];
        const bool taken =
            std::ranges::find(slots, slots[index]) != slots.begin() + static_cast<std::ptrdiff_t>(index);
        const std::size_t room = port.is_master() ? profile.max_masters : profile.max_ports;
        if (taken && profile.serves_any_unit && !port.is_master())
            findings.add("module-limit", port.origin.at("link"),
                         "the {} has one tcp:// and one rtu+tcp:// server; remove this one", profile.name);
        else if (taken || (port.number && (slots[index] >= room || (profile.serial && *port.number == 0))))
            findings.add("module-limit", port.origin.at("number"),
                         "the {} has no such port, or has given it to another; renumber it", profile.name);
    }
}

void check_counts(const Config& config, Findings& findings) {
    const Profile& profile = config.profile();
    std::size_t masters = 0;
    for (std::size_t index = 0; index < config.ports.size(); ++index) {
        const Port& port = config.ports[index];
        masters += port.is_master() ? 1U : 0U;
        if (index == profile.max_ports)
            findings.add("module-limit", port.origin.table(), "the {} has {} port{}, not {}; remove the rest",
                         profile.name, profile.max_ports, profile.max_ports == 1 ? "" : "s", config.ports.size());
        else if (port.is_master() && masters == profile.max_masters + 1)
            findings.add("module-limit", port.origin.table(), "the {} has {} clients; remove the rest",
                         profile.name, profile.max_masters);
        if (port.commands.size() > profile.max_commands)
            findings
                .add("module-limit", port.commands[profile.max_commands].origin.table(),
                     "the {} holds {} commands a port, not {}; merge some, or move them to another port",
                     profile.name, profile.max_commands, port.commands.size())
                .with_bit(profile.command_count_error_bit);
    }
}

} // namespace

void lint_module_limits(const Config& config, Findings& findings) {
    const Profile& profile = config.profile();
    check_counts(config, findings);
    check_ranges(config.module, profile, findings);
    check_ranges(config.backplane, profile, findings);
    check_slots(config, findings);
    for (const Port& port : config.ports)
        check_module_port(port, profile, findings);

    const Backplane& backplane = config.backplane;
    const bool sized = backplane.origin.has("block_size") && !backplane.origin.refused("block_size");
    if (sized && std::ranges::find(profile.block_sizes, backplane.block_size) == profile.block_sizes.end() &&
        profile.block_sizes[1] != 0)
        findings.add("module-limit", backplane.origin.at("block_size"),
                     "block_size is {}; the {} takes 60, 120 or 240", backplane.block_size, profile.name);
    if (characters(config.module.name) > profile.max_name)
        findings.add("undeployable", config.module.origin.at("name"),
                     "the {} holds a name of {} characters; shorten it", profile.name, profile.max_name);
}

} // namespace mcm
