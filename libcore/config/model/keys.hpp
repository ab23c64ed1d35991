#pragma once

#include "config/model/model.hpp"
#include "config/model/rules.hpp"

#include <map>

// The one description of each key. The loader, the writer, the linter, the JSON Schema and the man page all read
// it.

namespace mcm {

/// An inline table. As in a list, whole numbers are kept as their digits.
using Entries = std::map<std::string, std::string>;
/// A value as a file can hold it.
using Setting =
    std::variant<bool, std::int64_t, double, std::string, std::vector<std::string>, Entries, std::vector<Entries>>;

enum class KeyKind : std::uint8_t {
    boolean,
    integer,
    number,
    duration,
    text,
    choice,
    list,
    units,
    value,
    values,
    gap,
    names,
    routes,
    addresses
};

struct KeyInfo {
    /// A dot marks a key inside an inline table, as in "offsets.holding".
    std::string_view name;
    std::string_view help;
    /// For integers.
    std::int64_t least = 0;
    std::int64_t most = 65535;
    /// Set if only ports of this role use the key.
    std::optional<Role> role{};
    bool required = false;
    /// Written to a file even when it has its default.
    bool always = required;
    /// What a refused value is reported as.
    RuleName rule = "bad-value";
    Status code = Status::ok;
    KeyKind kind = KeyKind::text;
    std::span<const std::string_view> choices{};
};

template <typename T>
struct Key : KeyInfo {
    Result<> (*set)(T&, const Setting&, const KeyInfo&);
    /// Empty for an optional key that is not set.
    std::optional<Setting> (*get)(const T&);

    bool is_default(const T& table) const {
        static const T defaults{};
        return get(table) == get(defaults);
    }
};

template <typename T>
struct Section {
    std::string_view name;
    /// As it stands in a file: "[[port.command]]".
    std::string_view header;
    std::span<const Key<T>> keys;

    const Key<T>* find(std::string_view key) const {
        const auto found = std::ranges::find(keys, key, &KeyInfo::name);
        return found == keys.end() ? nullptr : &*found;
    }
};

template <typename T>
const Section<T>& section_of();
template <>
const Section<Module>& section_of();
template <>
const Section<Backplane>& section_of();
template <>
const Section<Port>& section_of();
template <>
const Section<Command>& section_of();
template <>
const Section<Tag>& section_of();
template <>
const Section<RemoteDevice>& section_of();
template <>
const Section<Template>& section_of();

/// The setting as TOML.
std::string format_setting(const Setting& setting);

} // namespace mcm
