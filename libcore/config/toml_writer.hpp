#pragma once

#include "config/model.hpp"

namespace mcm {

/// The configuration as TOML that reads back as the same. Keys that have their defaults are left out.
std::string write_toml(const Config& config);
std::string write_toml(const Template& kind);

} // namespace mcm
