#pragma once

#include "modules/backplane/paged_mvi.hpp"

// The MVI94-MCM.

namespace mcm::bp {

const Layout& mvi94_layout();
/// With `asks`, it gets its configuration from the processor.
std::unique_ptr<Mvi> make_mvi94(Rack& rack, bool asks);

} // namespace mcm::bp
