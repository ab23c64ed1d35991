#pragma once

#include <string_view>

namespace mcm {

/// CMakeLists.txt reads the project's version from this line.
inline constexpr std::string_view mcm_version = "0.2.0";

} // namespace mcm
