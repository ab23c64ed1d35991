#pragma once

#include "modules/backplane/paged_mvi.hpp"

// The MVI56-MBP.

namespace mcm::bp {

const Layout& mbp_layout();
/// With `asks`, it gets its configuration from the processor.
std::unique_ptr<Mvi> make_mbp(Rack& rack, bool asks);

} // namespace mcm::bp
