#pragma once

#include "base/text.hpp"
#include "config/model/keys.hpp"

#include <cmath>

// How each C++ type of the model is read from a Setting and written to one. Only the key tables use this.

namespace mcm {

template <typename T>
struct KeyType;

inline Error wrong_kind(const Setting& setting, std::string_view wanted) {
    const auto* text = std::get_if<std::string>(&setting);
    const std::string given = text != nullptr ? quote(*text) : printable(clip(format_setting(setting), 60));
    const bool quoted_number = text != nullptr && parse_number(*text).has_value();
    return fail("takes {}, not {}{}", wanted, given, quoted_number ? "; leave out the quotes" : "");
}

template <>
struct KeyType<bool> {
    static constexpr KeyKind kind = KeyKind::boolean;
    static Result<bool> read(const Setting& setting, const KeyInfo& /*key*/) {
        if (const auto* value = std::get_if<bool>(&setting))
            return *value;
        return wrong_kind(setting, "true or false");
    }
    static std::optional<Setting> write(bool value) { return value; }
};

template <>
struct KeyType<int> {
    static constexpr KeyKind kind = KeyKind::integer;
    static Result<int> read(const Setting& setting, const KeyInfo& key) {
        const auto* value = std::get_if<std::int64_t>(&setting);
        if (value == nullptr)
            return wrong_kind(setting, "a whole number");
        if (*value < key.least || *value > key.most)
            return fail("is {}; give a number from {} to {}", *value, key.least, key.most);
        return static_cast<int>(*value);
    }
    static std::optional<Setting> write(int value) { return std::int64_t{value}; }
};

template <>
struct KeyType<std::vector<int>> {
    static constexpr KeyKind kind = KeyKind::list;
    static Result<std::vector<int>> read(const Setting& setting, const KeyInfo& key) {
        const auto* items = std::get_if<std::vector<std::string>>(&setting);
        if (items == nullptr)
            return wrong_kind(setting, "a list of numbers, such as [5, 1]");
        std::vector<int> numbers;
        for (const std::string& item : *items) {
            const auto value = parse_integer(item);
            if (!value || *value < key.least || *value > key.most)
                return fail("has {}; give numbers from {} to {}", quote(item), key.least, key.most);
            numbers.push_back(static_cast<int>(*value));
        }
        return numbers;
    }
    static std::optional<Setting> write(const std::vector<int>& numbers) {
        std::vector<std::string> items(numbers.size());
        std::ranges::transform(numbers, items.begin(), [](int value) { return std::to_string(value); });
        return items;
    }
};

template <>
struct KeyType<double> {
    static constexpr KeyKind kind = KeyKind::number;
    static Result<double> read(const Setting& setting, const KeyInfo& /*key*/) {
        if (const auto* whole = std::get_if<std::int64_t>(&setting))
            return static_cast<double>(*whole);
        const auto* real = std::get_if<double>(&setting);
        if (real == nullptr || !std::isfinite(*real))
            return wrong_kind(setting, "a finite number");
        return *real;
    }
    static std::optional<Setting> write(double value) { return value; }
};

template <>
struct KeyType<std::string> {
    static constexpr KeyKind kind = KeyKind::text;
    static Result<std::string> read(const Setting& setting, const KeyInfo& /*key*/) {
        if (const auto* text = std::get_if<std::string>(&setting))
            return *text;
        return wrong_kind(setting, "text in quotes");
    }
    static std::optional<Setting> write(const std::string& value) { return value; }
};

template <>
struct KeyType<Value> {
    static constexpr KeyKind kind = KeyKind::value;
    static Result<Value> read(const Setting& setting, const KeyInfo& /*key*/) {
        return std::visit(
            [&]<typename T>(const T& held) -> Result<Value> {
                if constexpr (!std::is_arithmetic_v<T> && !std::is_same_v<T, std::string>)
                    return wrong_kind(setting, "one value");
                else
                    return Value(held);
            },
            setting);
    }
    static std::optional<Setting> write(const Value& value) {
        return std::visit(
            []<typename T>(const T& held) -> std::optional<Setting> {
                if constexpr (std::is_same_v<T, std::monostate>)
                    return std::nullopt;
                else if constexpr (std::is_same_v<T, std::uint64_t>)
                    return std::to_string(held); // past TOML's integers
                else
                    return held;
            },
            value);
    }
};

/// A type that is written as text. A number is taken as its digits, so that `parse` can say what is missing.
template <typename T, auto Parse, auto Format, KeyKind Kind = KeyKind::text>
struct TextType {
    static constexpr KeyKind kind = Kind;
    static Result<T> read(const Setting& setting, const KeyInfo& /*key*/) {
        const auto* text = std::get_if<std::string>(&setting);
        Result<T> parsed = Parse(text != nullptr ? *text : format_setting(setting));
        if (!parsed)
            return fail(": {}", parsed.error().message);
        return parsed;
    }
    static std::optional<Setting> write(const T& value) { return std::string(Format(value)); }
};

inline std::string profile_text(const Profile* profile) {
    return std::string(profile->name);
}

template <>
struct KeyType<Duration> : TextType<Duration, parse_duration, format_duration, KeyKind::duration> {};
template <>
struct KeyType<Endpoint> : TextType<Endpoint, parse_endpoint, format_endpoint> {};
template <>
struct KeyType<Address> : TextType<Address, parse_address, format_address> {};
template <>
struct KeyType<Condition> : TextType<Condition, Condition::parse, format_condition> {};
template <>
struct KeyType<ValueType> : TextType<ValueType, parse_type, format_type> {};
template <>
struct KeyType<Network> : TextType<Network, parse_network, format_network> {};
template <>
struct KeyType<const Profile*> : TextType<const Profile*, find_profile, profile_text, KeyKind::choice> {};

template <typename Enum, const auto& Names>
struct ChoiceType {
    static constexpr KeyKind kind = KeyKind::choice;
    static constexpr std::span<const std::string_view> choices = Names;
    static Result<Enum> read(const Setting& setting, const KeyInfo& /*key*/) {
        const auto* text = std::get_if<std::string>(&setting);
        if (text != nullptr)
            for (std::size_t index = 0; index < Names.size(); ++index)
                if (squash(Names[index]) == squash(*text))
                    return static_cast<Enum>(index);
        return fail("is {}; use {}", text != nullptr ? quote(*text) : printable(format_setting(setting)),
                    either(Names));
    }
    static std::optional<Setting> write(Enum value) { return std::string(Names[static_cast<std::size_t>(value)]); }
};

template <>
struct KeyType<Role> : ChoiceType<Role, role_names> {};
template <>
struct KeyType<Enable> : ChoiceType<Enable, enable_names> {};
template <>
struct KeyType<Swap> : ChoiceType<Swap, swap_names> {};
template <>
struct KeyType<Order> : ChoiceType<Order, order_names> {};

template <>
struct KeyType<Signal::Kind> : ChoiceType<Signal::Kind, signal_names> {};
template <>
struct KeyType<OnStale> : ChoiceType<OnStale, on_stale_names> {};

/// Also true and false, and the MVI56E-MNETC's mode numbers.
template <>
struct KeyType<PassThrough> : ChoiceType<PassThrough, pass_through_names> {
    static Result<PassThrough> read(const Setting& setting, const KeyInfo& key) {
        if (const auto* on = std::get_if<bool>(&setting))
            return *on ? PassThrough::formatted : PassThrough::off;
        const auto* mode = std::get_if<std::int64_t>(&setting);
        if (mode != nullptr && *mode >= 0 && *mode <= 3)
            return static_cast<PassThrough>(*mode);
        return ChoiceType::read(setting, key);
    }
};

template <>
struct KeyType<MaxGap> {
    static constexpr KeyKind kind = KeyKind::gap;

    static Result<MaxGap> read(const Setting& setting, const KeyInfo& key) {
        if (const auto* text = std::get_if<std::string>(&setting); text != nullptr && lower(*text) == "auto")
            return MaxGap{.automatic = true};
        if (!std::holds_alternative<std::int64_t>(setting))
            return wrong_kind(setting, "a whole number or \"auto\"");
        const Result<int> addresses = KeyType<int>::read(setting, key);
        return addresses ? Result<MaxGap>(MaxGap{*addresses}) : addresses.error();
    }
    static std::optional<Setting> write(MaxGap gap) {
        return gap.automatic ? Setting(std::string("auto")) : Setting(std::int64_t{gap.addresses});
    }
};

/// One value or a list. Text that spells a number is that number, since TOML's own stop at 63 bits.
template <>
struct KeyType<std::vector<Value>> {
    static constexpr KeyKind kind = KeyKind::values;

    static Result<std::vector<Value>> read(const Setting& setting, const KeyInfo& key) {
        if (const auto* text = std::get_if<std::string>(&setting))
            return read(std::vector{*text}, key);
        std::vector<Value> values;
        if (const auto* list = std::get_if<std::vector<std::string>>(&setting)) {
            for (const std::string& item : *list)
                values.push_back(item.find_first_of("0123456789") == std::string::npos
                                     ? item
                                     : parse_number(item).value_or(item));
            return values;
        }
        const Result<Value> one = KeyType<Value>::read(setting, key);
        return one ? Result<std::vector<Value>>(std::vector{*one}) : one.error();
    }
    static std::optional<Setting> write(const std::vector<Value>& values) {
        if (values.size() <= 1)
            return values.empty() ? std::nullopt : KeyType<Value>::write(values.front());
        std::vector<std::string> list;
        for (const Value& value : values)
            list.push_back(std::holds_alternative<double>(value) ? format_setting(std::get<double>(value))
                                                                 : format_value(value));
        return list;
    }
};

template <>
struct KeyType<ValueNames> {
    static constexpr KeyKind kind = KeyKind::names;

    static Result<ValueNames> read(const Setting& setting, const KeyInfo& /*key*/) {
        const auto* entries = std::get_if<Entries>(&setting);
        if (entries == nullptr)
            return wrong_kind(setting, R"(a table, such as { 0 = "off", 1 = "on" })");
        ValueNames::Table table;
        for (const auto& [digits, text] : *entries) {
            const auto value = parse_integer(digits);
            if (!value)
                return fail("has the key {}; write the number first, as in 1 = \"on\"", quote(digits));
            if (!table.emplace(*value, text).second)
                return fail("names {} twice; remove one", *value);
        }
        return ValueNames(std::move(table));
    }
    static std::optional<Setting> write(const ValueNames& names) {
        Entries entries;
        for (const auto& [value, text] : names.table())
            entries.emplace(std::to_string(value), text);
        return entries.empty() ? std::nullopt : std::optional<Setting>(entries);
    }
};

/// One unit, a list of them, or ranges as text.
template <>
struct KeyType<UnitSet> {
    static constexpr KeyKind kind = KeyKind::units;
    static Result<UnitSet> read(const Setting& setting, const KeyInfo& key) {
        const auto* list = std::get_if<std::vector<std::string>>(&setting);
        if (list == nullptr)
            return TextType<UnitSet, parse_units, format_units>::read(setting, key);
        std::string joined;
        for (const std::string& item : *list)
            joined += (joined.empty() ? "" : ",") + item;
        return read(joined, key);
    }
    static std::optional<Setting> write(const UnitSet& units) {
        if (units.count() == 1)
            return std::int64_t{number(first_unit(units))};
        return format_units(units);
    }
};

/// A list, or a single item without brackets.
template <typename T>
struct KeyType<std::vector<T>> {
    static constexpr KeyKind kind = KeyKind::list;
    static Result<std::vector<T>> read(const Setting& setting, const KeyInfo& key) {
        const auto* list = std::get_if<std::vector<std::string>>(&setting);
        const std::vector<Setting> given =
            list != nullptr ? std::vector<Setting>(list->begin(), list->end()) : std::vector{setting};
        std::vector<T> items;
        for (const Setting& each : given) {
            Result<T> item = KeyType<T>::read(each, key);
            if (!item)
                return item.error();
            items.push_back(std::move(*item));
        }
        return items;
    }
    static std::optional<Setting> write(const std::vector<T>& items) {
        std::vector<std::string> list;
        for (const T& item : items)
            list.push_back(std::get<std::string>(KeyType<T>::write(item).value()));
        return list;
    }
};

template <>
struct KeyType<QuirkSet> {
    static constexpr KeyKind kind = KeyKind::list;
    static constexpr std::span<const std::string_view> choices = quirk_names;
    static Result<QuirkSet> read(const Setting& setting, const KeyInfo& key) {
        const auto names = KeyType<std::vector<std::string>>::read(setting, key);
        if (!names)
            return names.error();
        QuirkSet quirks;
        for (const std::string& name : *names) {
            const Result<QuirkSet> named = parse_quirks(name);
            if (!named)
                return fail(": {}", named.error().message);
            quirks |= *named;
        }
        return quirks;
    }
    static std::optional<Setting> write(QuirkSet quirks) {
        std::vector<std::string> names;
        for (const Quirk quirk : quirks.list())
            names.emplace_back(info_of(quirk).name);
        return names;
    }
};

/// A port's name, or a list of names and of tables such as { unit = "1-5", port = "bus", to_unit = 11 }.
template <>
struct KeyType<std::vector<ForwardRule>> {
    static constexpr KeyKind kind = KeyKind::routes;
    static Result<ForwardRule> read_rule(const Entries& entries) {
        ForwardRule rule;
        for (const auto& [name, text] : entries) {
            if (name == "port") {
                rule.port = text;
            } else if (name == "unit") {
                const auto units = parse_units(text);
                if (!units)
                    return fail(": {}", units.error().message);
                rule.unit = *units;
            } else if (const auto unit = parse_integer(text); name == "to_unit" && unit >= 0 && unit <= 255) {
                rule.to_unit = static_cast<int>(*unit);
            } else {
                return fail("has {} = {}; an entry takes port, unit, and a to_unit from 0 to 255", printable(name),
                            quote(text));
            }
        }
        if (rule.port.empty() || (rule.to_unit && !rule.unit))
            return fail(
                R"(has an entry that is not complete; write it like {{ unit = 20, port = "bus", to_unit = 1 }})");
        return rule;
    }
    static Result<std::vector<ForwardRule>> read(const Setting& setting, const KeyInfo& key) {
        if (const auto* name = std::get_if<std::string>(&setting))
            return read(Entries{{"port", *name}}, key);
        if (const auto* one = std::get_if<Entries>(&setting))
            return read(std::vector{*one}, key);
        const auto* list = std::get_if<std::vector<Entries>>(&setting);
        if (list == nullptr)
            return wrong_kind(setting, "the name of a master port, or a list");
        std::vector<ForwardRule> rules;
        for (const Entries& entries : *list) {
            const Result<ForwardRule> rule = read_rule(entries);
            if (!rule)
                return rule.error();
            rules.push_back(*rule);
        }
        return rules;
    }
    static std::optional<Setting> write(const std::vector<ForwardRule>& rules) {
        std::vector<Entries> list;
        for (const ForwardRule& rule : rules) {
            Entries& entries = list.emplace_back(Entries{{"port", rule.port}});
            if (rule.unit)
                entries["unit"] = format_units(*rule.unit);
            if (rule.to_unit)
                entries["to_unit"] = std::to_string(*rule.to_unit);
        }
        return list.empty() ? std::nullopt : std::optional<Setting>(list);
    }
};

template <typename T>
struct KeyType<SharedOptional<T>> : KeyType<T> {
    static std::optional<Setting> write(const SharedOptional<T>& value) {
        return value ? KeyType<T>::write(*value) : std::nullopt;
    }
};

template <typename T>
struct KeyType<std::optional<T>> : KeyType<T> {
    static std::optional<Setting> write(const std::optional<T>& value) {
        return value ? KeyType<T>::write(*value) : std::nullopt;
    }
};

} // namespace mcm
