#pragma once

#include "config/import/imported_map.hpp"

namespace mcm {

/// Whether the text has modpoll's rows, which start with device, poll and ref.
bool is_modpoll(std::string_view text);

/// Turns modpoll's CSV into a master port with a tag for each ref.
Result<ImportedMap> import_modpoll(std::string_view text, const MapOptions& options);

} // namespace mcm
