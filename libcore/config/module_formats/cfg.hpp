#pragma once

#include "config/model/model.hpp"
#include "config/module_formats/sheet.hpp"

// Converts between a module's own configuration and ours.

namespace mcm {

/// Reads as much as it can and reports the rest. A bad command row keeps its place in the list.
Config config_from_sheet(const Sheet& sheet, const Profile& profile, Findings& findings);

/// Empty if no profile is given and the text does not show one.
std::optional<Config> read_cfg(std::string_view text, const Profile* profile, Findings& findings);

/// One command from the cells of its row. Ports of a network module have `mbap_only` from MBAP Port Override.
Command command_from_row(const SheetRow& row, const Profile& profile, bool mbap_only, Findings& findings);
SheetRow row_of_command(const Command& command, const Port& port, const Profile& profile);

/// The configuration, of a profile that has a dialect, as far as the module can hold it.
Sheet sheet_of(const Config& config);

/// Like sheet_of, but host settings go into notes, and anything else that would be lost is reported as
/// undeployable.
Sheet export_sheet(const Config& config, Findings& findings);

/// The link that a network module means by an address and a service port.
Endpoint service_link(std::string host, std::uint16_t port, bool mbap_only);

/// A number, or one of the words that the modules' files have for 0 and 1.
std::optional<std::int64_t> parse_yes_no(std::string_view text);

/// Applies `#:` notes to a table.
template <typename T>
void apply_notes(T& table, const Notes& notes, std::string_view prefix, Findings& findings);

} // namespace mcm
