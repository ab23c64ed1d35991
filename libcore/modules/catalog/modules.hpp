#pragma once

#include "modules/backplane/paged_mvi.hpp"
#include "modules/backplane/processor.hpp"

// The list of the modules, and the choice among them by profile.

namespace mcm::bp {

/// Generic has the MVI69E-MBS's blocks.
const Layout& layout_of(const Profile& profile);
/// Checks, before a module boots, that the file's read and write areas fit its block size.
Result<> check_areas(const Config& file);
/// With `configured`, no module asks its processor for a configuration.
std::unique_ptr<Mvi> make_module(Rack& rack, bool configured);
/// The processor that suits the module.
std::unique_ptr<Processor> make_processor(Mvi& module, Rack& rack, Recorder& recorder);

} // namespace mcm::bp
