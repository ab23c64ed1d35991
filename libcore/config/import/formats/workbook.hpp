#pragma once

#include "config/import/register_map.hpp"

namespace mcm {

/// The most that a workbook's parts may come to, both as XML and as the text of their cells.
inline constexpr std::size_t max_unpacked_bytes = std::size_t{64} << 20U;

/// The visible sheets of an .xlsx file. A formula gives the value that was saved with it, and cells that are merged
/// downwards each give the value of the first.
Result<std::vector<Worksheet>> read_workbook(std::string_view bytes);

} // namespace mcm
