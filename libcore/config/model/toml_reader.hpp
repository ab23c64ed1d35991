#pragma once

#include "config/model/findings.hpp"
#include "config/model/keys.hpp"

namespace mcm {

/// Reads as much as it can and reports the rest. Empty if the text is not TOML at all.
/// A file with tags and no port is a template.
std::variant<std::monostate, Config, Template> read_toml(std::string_view text, Findings& findings);

/// The same for a file that must be a template. `file` is its number, for positions.
std::optional<Template> read_template(std::string_view text, int file, Findings& findings);

/// Reads what format_setting writes.
std::optional<Setting> parse_setting(std::string_view text);

/// Sets one key of a table and notes where it stood, or reports why not.
template <typename T>
void assign(T& table, const Key<T>& key, const Setting& setting, Position position, Findings& findings) {
    const Result<> result = key.set(table, setting, key);
    if (result)
        return table.origin.note(key.name, position);
    table.origin.refuse(key.name, position, format_setting(setting));
    std::string why = result.error().message;
    if (key.name == "address" && key.kind == KeyKind::integer)
        why += ", the offset on the wire: 40001 and 400001 are 0";
    findings.add(key.rule, position, "{}{}{}", key.name, why.starts_with(':') ? "" : " ", why).with(key.code);
}

} // namespace mcm
