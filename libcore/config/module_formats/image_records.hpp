#pragma once

#include "config/module_formats/image.hpp"
#include "data/records/json_reader.hpp"
#include "data/records/record.hpp"

// Backplane images as records, and as CSV for a processor's data table.

namespace mcm {

/// Words print as signed numbers, as a processor's INTs show them.
Cell signed_words(Words words);
Row image_record(Words words);

/// `type` is "m0" or "m1".
Row file_record(std::string_view type, std::size_t offset, Words words);

std::string images_as_json(const Images& images, const Profile& profile);

/// A row for each word: its block, offset and value, and its name where it has one.
std::string images_as_csv(const Images& images, const Profile& profile);

/// Reads either of the two. A list of bare values is taken as one image.
Result<Images> parse_images(std::string_view text);

} // namespace mcm
