#pragma once

#include "modules/backplane/paged_mvi.hpp"

// The MVI56E-MNETC.

namespace mcm::bp {

const Layout& mnetc_layout();
/// With `asks`, it gets its configuration from the processor.
std::unique_ptr<Mvi> make_mnetc(Rack& rack, bool asks);

} // namespace mcm::bp
