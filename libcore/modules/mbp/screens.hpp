#pragma once

#include "engine/console/subject.hpp"
#include "modules/backplane/leds.hpp"
#include "modules/mbp/memory.hpp"

namespace mcm::bp {

/// The MVI56-MBP's own pages of the debug menu. `memory` gives the database as it is when a key is pressed.
std::vector<ExtraKey> mbp_screens(const std::function<MbpMemory()>& memory);

Leds mbp_leds(const MbpMemory& memory, const Health& health);

/// In the order of plus::Activity.
std::span<const std::string_view> mbp_analyzer_levels();

} // namespace mcm::bp
