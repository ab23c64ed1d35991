#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

namespace mcm {

/// An error stops every program, but for one that only a real module would mind. A warning is something that runs,
/// and is probably not what was meant. A note may well be, and --strict lets it through.
enum class Severity : std::uint8_t { error, warning, note };

constexpr std::string_view name_of(Severity severity) {
    return std::array<std::string_view, 3>{"error", "warning", "note"}[static_cast<std::size_t>(severity)];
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
         "Use 1 to 6, 15 or 16, or 7 where the profile has it. mcm-master raw sends any other."},
        {"bad-swap", error, "The swap is unknown.", "Use none, words, words-bytes or bytes."},
        {"bad-override", error, "on_error is on a write, has no db, or does not fit a word or a float.",
         "Put it on a read that has a db, with a value that fits."},
        {"bad-tag", error, "A tag's type, table, scale or value do not go together.",
         "Change the key that the message names."},
        {"bad-tls", error, "A setting of TLS is on a link that has none, or one that needs it cannot have it.",
         "Use a tls:// link, or remove the key."},
        {"bad-template", error,
         "A device's template cannot be found or read, or the device names a tag that it lacks.",
         "Give a path from this file's folder, or a name that the message lists."},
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
        {"bad-forward", error,
         "forward names no master port, leads back to its own port, or renumbers a unit past 255.",
         "Name a master port of this file."},
        {"slave-command", error, "A slave port has commands, which only a master runs.",
         "Move them to a master port."},
        {"module-limit", error, "The profile's module cannot hold this value, or this many ports or commands.",
         "Stay within the limit named, or use the generic profile."},
        {"undeployable", error,
         "The module has no such setting: this baud rate, parity, interval or mode. The programs here run it all "
         "the same.",
         "Use a value that the module has, or the generic profile."},
        {"bad-row", error, "A .CFG command row has too few fields, or is all 0 or all -1.",
         "Complete the row, or remove it."},
        {"unknown-profile", error,
         "A .CFG file does not show which module it is for, and the modules differ in their units.",
         "Give --profile."},
        {"read-overlap", warning, "Two reads land on the same words or bits, and overwrite each other.",
         "Give each its own range. An Enron register takes two words."},
        {"area-overlap", warning,
         "The read and write areas share words, so the processor overwrites what it is to read.", "Move one area."},
        {"outside-read-area", warning, "A read lands where the processor never sees it.",
         "Move it into the read area, or widen that."},
        {"outside-write-area", warning, "A write takes its data from where the processor puts none.",
         "Take it from the write area, or widen that."},
        {"bit-address", warning,
         "For functions 1, 2, 5 and 15, db counts bits, and this looks like a word address.",
         "Multiply the word by 16."},
        {"status-overlap", warning, "A status block or error list lies on data, or on another such table.",
         "Move its pointer."},
        {"tag-overlap", warning, "Two tags of a slave share a register, and overwrite each other.",
         "Move one. Only tags that take part of a register may share it."},
        {"open-slave", warning, "Any host that can reach this slave can write to it.",
         "Give allow or read_only, or use tls://."},
        {"never-missing", warning,
         "No registers can hold this value of missing, so the device's marker would pass for a value.",
         "Give the raw value, before scaling, or its bits."},
        {"lands-on-served", warning,
         "A master's tag lands on registers that a slave port serves as something else.",
         "Move the served tag, or give the two tags one name."},
        {"contested-tag", warning,
         "Something else fills the place where a tag is served, so nobody can tell whose value it holds.",
         "Move one of them. Slave ports share their tables, even if their units differ."},
        {"contested-copy", note,
         "The registers of two devices would be copied to one place of a slave port, so neither is served there.",
         "Serve them by linked tags, or give the devices different units."},
        {"doubtful-link", warning, "A slave's tag has almost the name of a master's, or the name of several.",
         "Give it the name of exactly one master tag."},
        {"no-way-through", warning, "A tag is writable, but no write to it could reach a device.",
         "Link it to one master tag at a holding register or coil, on a port that takes writes."},
        {"short-stale", warning,
         "stale_after is no longer than a value's poll interval, so it goes stale between polls.",
         "Allow two or three intervals."},
        {"reference-as-offset", warning, "An offset looks like a reference: 40001 is sent as 40001, not as 0.",
         "Subtract 40001, or allow the rule if the device really has that address."},
        {"odd-swap", warning, "A word swap on an odd count leaves the last word without a partner.",
         "Make the count even, or split off the last word."},
        {"enron-boundary", warning, "A command starts below the Enron range and runs into it.",
         "Split it at the start address."},
        {"reserved-unit", warning,
         "Units 248 to 255 are reserved on a serial line. They work here, but not with every device or gateway.",
         "Readdress the device, or allow the rule."},
        {"rtu-data-bits", warning, "RTU needs all 8 data bits, and ASCII 7.",
         "Use 8 data bits, or ascii: in place of rtu:."},
        {"short-timeout", warning,
         "The request and its reply take longer on the wire than the timeout. The programs here add that time; a "
         "module may not.",
         "Lengthen the timeout, raise the baud rate, or read less at once."},
        {"bus-overload", warning, "The line cannot carry the commands at their intervals.",
         "Lengthen the intervals, raise the baud rate, or merge commands. mcm-cfg plan shows the load."},
        {"bad-route", error,
         "A Modbus Plus device has no valid route, or a command names a device that is not there.",
         "Give any bridges, the node and its slave path, as in route = [24, 5, 1]."},
        {"plus-range", error, "A Modbus Plus setting is outside what the network allows.",
         "Nodes are 1 to 64, paths 1 to 8, and global data and the input file up to 32 words."},
        {"no-slave-path", warning,
         "The route ends at a node. A PLC takes that; a module, or a simulated node without plc, refuses it.",
         "Add a slave path from 1 to 8."},
        {"stand-in-link", warning,
         "The link is of a kind that the module's port is not. That serves for trying it out.",
         "Give the real link before deploying."},
        {"unused-key", warning, "The key has no effect in this role, for this function, or in this module.",
         "Remove it."},
        {"unknown-setting", warning,
         "A .CFG file has a key, section or row that is not used. Import keeps it for export.",
         "Check its spelling against the module's manual."},
        {"unknown-rule", warning, "allow names no warning. An error cannot be allowed.",
         "Use a name from this list."},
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
