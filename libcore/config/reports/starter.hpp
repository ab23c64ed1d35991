#pragma once

#include "config/model/profile.hpp"

namespace mcm {

/// A commented file to start from, which passes every rule of the profile.
std::string starter_file(const Profile& profile);

} // namespace mcm
