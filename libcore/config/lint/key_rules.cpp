// The rules about keys that would do nothing.

#include "base/text.hpp"
#include "config/lint/lint.hpp"
#include "config/model/keys.hpp"

namespace mcm {
namespace {

template <typename T>
void check_allowed_names(const T& table, Findings& findings) {
    if (table.allow.empty())
        return;
    std::vector<std::string_view> warnings;
    for (const Rule& rule : all_rules)
        if (rule.severity != Severity::error)
            warnings.push_back(rule.name);
    for (const std::string& name : table.allow) {
        const Rule* rule = find_rule(name);
        if (rule == nullptr)
            findings.add("unknown-rule", table.origin.at("allow"), "{}", unknown("rule", name, warnings).message);
        else if (rule->severity == Severity::error)
            findings.add("unknown-rule", table.origin.at("allow"),
                         "{} is an error, which cannot be allowed; mend what it reports", name);
    }
}

template <typename T>
void check_idle_keys(const T& table, const Profile& profile, std::optional<Role> role, Findings& findings) {
    for (const Key<T>& key : section_of<T>().keys) {
        if (!table.origin.has(key.name) || key.is_default(table))
            continue;
        if (role && key.role && key.role != role)
            findings.add("unused-key", table.origin.at(key.name),
                         "{} is for a {} port, and does nothing here; remove it", key.name,
                         role_names[static_cast<std::size_t>(*key.role)]);
        else if (std::ranges::find(profile.foreign_keys, fmt::format("{}.{}", section_of<T>().name, key.name)) !=
                 profile.foreign_keys.end())
            findings.add("unused-key", table.origin.at(key.name),
                         "the {} has no setting like {}; remove it before deploying", profile.name, key.name);
    }
}

} // namespace

void lint_unused_keys(const Config& config, Findings& findings) {
    check_allowed_names(config.module, findings);
    check_idle_keys(config.module, config.profile(), std::nullopt, findings);
    check_idle_keys(config.backplane, config.profile(), std::nullopt, findings);
    for (const Port& port : config.ports) {
        check_idle_keys(port, config.profile(),
                        port.origin.refused("role") || port.is_node() ? std::nullopt : std::optional(port.role),
                        findings);
        for (const std::string_view key : {"global_length", "global_interval", "global_timeout", "input_map"})
            if (port.origin.has(key) && config.profile().delivery != Delivery::tables)
                findings.add("unused-key", port.origin.at(key),
                             "{} is for the mvi56-mbp; give [module] that profile, or remove it", key);
        for (const Command& command : port.commands)
            check_allowed_names(command, findings);
        for (const Tag& tag : port.tags)
            check_allowed_names(tag, findings);
    }
}

} // namespace mcm
