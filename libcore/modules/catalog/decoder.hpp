#pragma once

#include "data/records/json_reader.hpp"
#include "data/records/record.hpp"
#include "modules/backplane/layout.hpp"

namespace mcm::bp {

/// Names the block and the fields of an `image`, `m0` or `m1` record. Empty for a record of another type.
///
/// An image is the module's if it has the size of an input image, unless `sender` says whose it is.
Result<std::optional<Row>> decode_record(JsonRecord& record, const Profile& profile,
                                         std::optional<Block::Side> sender);

/// Formats a decoded record as a line of text, leaving out the zeros at the end of each list.
std::string as_text(const Row& decoded);

} // namespace mcm::bp
