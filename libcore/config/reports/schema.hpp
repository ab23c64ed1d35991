#pragma once

#include <string>

namespace mcm {

/// A JSON Schema (draft 7) of the TOML file, for editors.
std::string json_schema();
std::string template_schema();

} // namespace mcm
