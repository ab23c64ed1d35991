#pragma once

#include "config/model/profile.hpp"
#include "config/module_formats/sheet.hpp"

// What the labels and sections of each module's .CFG mean.

namespace mcm {

struct CfgField {
    /// How its value is written.
    enum class Kind : std::uint8_t {
        text,
        number,
        yes_no,
        milliseconds,
        tenths,
        seconds,
        // These do not map to a single key of ours.
        port_type,
        pass_through_mode,
        protocol,
        baud,
        parity,
        data_bits,
        stop_bits,
        command_count,
        guard_flag,
        mbap_override,
        module_type,
        /// We do not use the setting, but keep it for export.
        kept,
    };
    /// Its spellings, with | between them.
    std::string_view labels;
    Kind kind{};
    /// "module", "backplane" or "port".
    std::string_view section = "port";
    std::string_view key{};
};

/// `in_port` tells the two meanings of a status pointer apart. Null for an unknown label.
const CfgField* find_field(std::string_view label, bool in_port);

/// The known label that a wrong one is nearest to.
std::optional<std::string_view> nearest_label(std::string_view label);

/// What a section holds, from its name in any of its spellings.
struct CfgPlace {
    enum class Kind : std::uint8_t { module, port, commands, servers, kept, unknown };
    Kind kind{};
    std::size_t slot = 0;

    bool operator==(const CfgPlace&) const = default;
};

CfgPlace place_of(std::string_view section_name);

/// The entry of a sheet that means what `label` does in that section, however each is spelt. Null if there is none.
const SheetEntry* counterpart(const Sheet& sheet, std::string_view section_name, std::string_view label);

/// How one module writes its file.
struct Dialect {
    struct Part {
        /// With {} for the port's number.
        std::string_view name;
        /// With | between them, in the module's order.
        std::string_view labels;
    };
    std::string_view profile;
    std::vector<Part> module;
    std::vector<Part> port;
    std::string_view commands;
    Part servers{};
    /// The value of Type for a slave in each PassThrough mode; 0 for none.
    std::array<int, 4> slave_types{1};
};

/// Null for a profile that has no .CFG.
const Dialect* find_dialect(const Profile& profile);

/// The module that a sheet is for, if its names or its `text` show it.
const Profile* detect_profile(const Sheet& sheet, std::string_view text);

} // namespace mcm
