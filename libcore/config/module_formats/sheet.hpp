#pragma once

#include "config/model/findings.hpp"

// A module's configuration in its own terms: sections of labelled settings and of command rows. A .CFG file is one
// as text, and a configuration image is one as words.

namespace mcm {

struct SheetEntry {
    std::string label;
    std::string value;
    Position position{};
    /// The value as the module's code for it, on a sheet that we made.
    std::int64_t code = 0;
};

/// `#: key = value` in a comment: a key of ours that the module has no place for, such as a device's path.
using Notes = std::vector<SheetEntry>;

struct SheetRow {
    std::vector<std::string> cells;
    std::string comment{};
    Notes notes{};
    /// Where each cell stands in the file.
    std::vector<Position> positions{};

    /// As it would stand in a file.
    std::string text() const;
};

struct SheetSection {
    std::string name;
    Position position{};
    std::vector<SheetEntry> entries{};
    Notes notes{};
    /// Whether it has a list between START and END, and the comment that heads its columns.
    bool has_list = false;
    std::string_view heading{};
    std::vector<SheetRow> rows{};
};

using Sheet = std::vector<SheetSection>;

Sheet parse_sheet(std::string_view text, Findings& findings);
SheetRow parse_row(std::string_view line, int line_number = 0);

/// With CRLF, as the modules' own files have.
std::string format_sheet(const Sheet& sheet);

} // namespace mcm
