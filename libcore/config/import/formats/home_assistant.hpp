#pragma once

#include "config/import/imported_map.hpp"

namespace mcm {

/// Turns Home Assistant's modbus: section, its list of hubs, or a bare list of sensors into a port for each hub.
Result<ImportedMap> import_home_assistant(const std::string& text, const MapOptions& options);

} // namespace mcm
