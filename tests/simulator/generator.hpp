#pragma once

#include "site.hpp"

namespace mcm::sim {

/// Switches on a random subset of the features and faults, and draws a site from those that passes `check
/// --strict`.
Site generate(std::uint64_t seed);

/// What `mcm-cfg check --strict` would fail the site's files for. Empty if they pass.
std::string first_finding(const Site& site);

} // namespace mcm::sim
