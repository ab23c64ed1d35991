#pragma once

#include "config/model/findings.hpp"
#include "config/model/model.hpp"
#include "modules/backplane/rack.hpp"

namespace mcm::bp {

/// Prepares a configuration that came over the backplane. Each port takes its link and other host settings from the
/// file's port in the same slot, and stays closed if there is none. A bad command keeps its row and gets an error
/// code, as in the modules. Any other error refuses the whole configuration.
Result<Config> fit_received(Config received, Findings findings, Rack& rack);

/// How the findings' positions lead to a command: by its line in a .CFG file or an image, and by its values in
/// TOML.
enum class Rows : std::uint8_t { one_a_line, tables };

/// Whether a module runs in spite of this error. A command that is at fault gets its code.
bool tolerate(const Finding& error, Config& config, Rows rows);

} // namespace mcm::bp
