#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

namespace mcm {

/// An error stops every program. A warning is something that runs, and is probably not what was meant.
enum class Severity : std::uint8_t { error, warning };

constexpr std::string_view name_of(Severity severity) {
    return severity == Severity::error ? "error" : "warning";
}

struct Rule {
    /// Stable: users' files and scripts name it.
    std::string_view name;
    Severity severity;
    std::string_view meaning;
    std::string_view cure;
};

inline constexpr auto all_rules = [] {
    using enum Severity;
    return std::to_array<Rule>({
        {"syntax", error, "The file is not text, or not valid in its format.", "Correct the line named."},
        {"too-large", error, "The file is past a limit on size or nesting.",
         "Split it. The limits are in mcm.toml(5)."},
        {"unknown-key", error, "No such key or table exists here.",
         "Use the name suggested, or move the key under the right header."},
        {"missing-key", error, "A required key is absent.", "Add it."},
        {"bad-value", error, "A value has the wrong type or is out of range.",
         "Give one of the values that the message names."},
        {"bad-link", error, "The link is not an endpoint.",
         "Write it like tcp://host:502 or rtu:/dev/ttyUSB0,9600,8N1."},
        {"bad-enable", error, "The enable mode is unknown.", "Use continuous, on-change, event or off."},
        {"bad-function", error, "The command list cannot run this function.",
         "Use 1 to 6, 15 or 16. mcm-master raw sends any other."},
        {"bad-swap", error, "The swap is unknown.", "Use none, words, words-bytes or bytes."},
        {"bad-override", error, "on_error is on a write, has no db, or does not fit a word or a float.",
         "Put it on a read that has a db, with a value that fits."},
        {"bad-tag", error, "A tag's type, table, scale or value do not go together.",
         "Change the key that the message names."},
        {"unit-range", error, "A unit is outside 0 to 255, or is not one that the port serves.",
         "Give the device's own address."},
        {"address-range", error, "An address is malformed, or its range runs past 65535.",
         "Give the offset from zero: 40001 is 0."},
        {"count-range", error, "A count is zero, or more than a frame holds.", "Split the command."},
        {"db-range", error, "Data, a table or an area runs past the end of the database.",
         "Move it lower or make it shorter."},
        {"offset-range", error, "A slave's offset lies past the database, so no request could succeed.",
         "Give a word inside the database."},
        {"broadcast-read", error, "A read is addressed to unit 0, which no serial device answers.",
         "Give the device's own address."},
        {"on-change-read", error, "on-change watches the data that a write sends; a read has none.",
         "Use continuous with an interval."},
        {"duplicate-name", error,
         "Two ports, or two tags of a port, have one name, so their records could not be told apart.",
         "Rename one."},
        {"shared-device", error, "Two ports open one serial device or listen on one address.",
         "Merge them, or give each its own."},
        {"slave-command", error, "A slave port has commands, which only a master runs.",
         "Move them to a master port."},
        {"module-limit", error, "The profile's module cannot hold this value, or this many ports or commands.",
         "Stay within the limit named, or use the generic profile."},
    });
}();

constexpr const Rule* find_rule(std::string_view name) {
    const auto* found = std::ranges::find(all_rules, name, &Rule::name);
    return found == all_rules.end() ? nullptr : found;
}

/// A rule by its name, which is checked when compiling.
class RuleName {
public:
    consteval RuleName(const char* name)
        : index_(static_cast<std::size_t>(std::ranges::find(all_rules, name, &Rule::name) - all_rules.begin())) {
        static_cast<void>(all_rules.at(index_));
    }

    const Rule& rule() const { return all_rules[index_]; }

private:
    std::size_t index_;
};

} // namespace mcm
