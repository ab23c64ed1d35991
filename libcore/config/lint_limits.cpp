#include "config/keys.hpp"
#include "config/lint.hpp"

namespace mcm {
namespace {

/// The setting as the module's tables count it: durations in milliseconds.
std::optional<std::int64_t> magnitude(const KeyInfo& key, const std::optional<Setting>& setting) {
    if (!setting)
        return std::nullopt;
    if (key.kind == KeyKind::duration)
        return *parse_duration(std::get<std::string>(*setting)) / 1ms;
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
    for (const Port& port : config.ports)
        check_ranges(port, profile, findings);
}

} // namespace mcm
