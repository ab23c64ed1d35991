#pragma once

#include "modules/backplane/paged_mvi.hpp"

// The MVI69E-MBS and MVI69-MCM.

namespace mcm::bp {

const Layout& mvi69_layout();
/// With `asks`, it gets its configuration from the processor.
std::unique_ptr<Mvi> make_mvi69(Rack& rack, bool asks);

} // namespace mcm::bp
