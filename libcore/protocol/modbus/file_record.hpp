#pragma once

#include "protocol/modbus/function.hpp"
#include "protocol/modbus/pdu.hpp"

#include <optional>
#include <vector>

namespace mcm {

// Functions 20 and 21. A file has 10000 records of one register each.

inline constexpr std::size_t file_records = 10000;
/// The most records of one range in a read, and in a write.
inline constexpr std::size_t most_file_read = 121;
inline constexpr std::size_t most_file_write = 122;

struct FileRange {
    std::uint16_t file = 1;
    std::uint16_t record = 0;
    std::uint16_t count = 0;
    WordBuffer values{};
    /// The specification has only 6.
    std::uint8_t reference_type = 6;
};

/// A write if the range has values, and else a read.
Pdu encode_file_request(const FileRange& range);

/// Empty if the request is malformed.
std::optional<std::vector<FileRange>> parse_file_request(Bytes request);

/// The ranges of a read, with the values from its reply. Empty if that does not answer it.
std::optional<std::vector<FileRange>> parse_file_reply(Bytes request, Bytes reply);

} // namespace mcm
