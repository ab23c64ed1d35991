#pragma once

#include "backplane/rack.hpp"
#include "config/findings.hpp"
#include "config/model.hpp"

namespace mcm::bp {

/// Makes a configuration that came over the backplane fit to run. Its ports get their links, and all else that
/// concerns only the host, from the rack's in the same slots; one that has none there stays closed. A bad
/// command keeps its row and gets its code, as in the modules. Any other error refuses the whole.
Result<Config> fit_received(Config received, Findings findings, Rack& rack);

/// Makes a command harmless, with this as its status.
void mark_faulty(Command& command, Status fault);

} // namespace mcm::bp
