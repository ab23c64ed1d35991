#pragma once

#include "config/model/model.hpp"

namespace mcm {

/// The configuration as TOML that reads back as the same. Keys that have their defaults are left out.
std::string write_toml(const Config& config);
std::string write_toml(const Template& kind);
/// One table of a file. A port's is without the tables under it.
std::string write_toml(const Port& port);
std::string write_toml(const RemoteDevice& device);

} // namespace mcm
