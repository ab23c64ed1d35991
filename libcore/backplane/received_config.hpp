#pragma once

#include "backplane/rack.hpp"
#include "config/findings.hpp"
#include "config/model.hpp"

namespace mcm::bp {

/// Prepares a configuration that came over the backplane. Each port takes its link and other host settings from the
/// file's port in the same slot, and stays closed if there is none. A bad command keeps its row and gets an error
/// code, as in the modules. Any other error refuses the whole configuration.
Result<Config> fit_received(Config received, Findings findings, Rack& rack);

/// Disables a command, and gives it `fault` as its status.
void mark_faulty(Command& command, Status fault);

} // namespace mcm::bp
