#pragma once

#include "config/import/imported_map.hpp"

// Tells what kind of file a register map is, and hands it to the reader for that kind.

namespace mcm {

/// Empty if the bytes may be text. Otherwise a workbook's tags, or an error that says what the file seems to be.
std::optional<Result<ImportedMap>> import_binary_map(std::string_view bytes, const MapOptions& options);

Result<ImportedMap> import_text_map(const std::string& text, const MapOptions& options);

} // namespace mcm
