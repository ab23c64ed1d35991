#pragma once

#include "backplane/paged_mvi.hpp"

// Each module's layout and factory, and the choice among them by profile.

namespace mcm::bp {

const Layout& mvi46_layout();
const Layout& mvi69_layout();
const Layout& mvi94_layout();
const Layout& mnetc_layout();
const Layout& mbp_layout();

std::unique_ptr<Mvi> make_mvi46(Rack& rack, bool asks);
std::unique_ptr<Mvi> make_mvi69(Rack& rack, bool asks);
std::unique_ptr<Mvi> make_mvi94(Rack& rack, bool asks);
std::unique_ptr<Mvi> make_mnetc(Rack& rack, bool asks);
std::unique_ptr<Mvi> make_mbp(Rack& rack, bool asks);

/// Generic has the MVI69E-MBS's blocks.
const Layout& layout_of(const Profile& profile);
/// Checks, before a module boots, that the file's read and write areas fit its block size.
Result<> check_areas(const Config& file);
/// With `configured`, no module asks its processor for a configuration.
std::unique_ptr<Mvi> make_module(Rack& rack, bool configured);

} // namespace mcm::bp
