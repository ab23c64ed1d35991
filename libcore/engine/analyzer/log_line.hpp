#pragma once

#include "base/bytes.hpp"

namespace mcm {

/// The bytes of a line that is nothing else: pairs of digits, or a line of xxd or hexdump -C. Empty for any other.
std::optional<ByteBuffer> bytes_of_dump_line(std::string_view line);

/// The ASCII frame in a line, with its colon and line end, whatever stands around it. It may be damaged.
ByteBuffer ascii_frame_in(std::string_view line);

/// Finds the runs of hexadecimal that pass the CRC in a log's lines, whatever stands around them. A run that fails
/// is kept if it looks like bytes, since it may be a damaged frame or a part of one.
class LogScanner {
public:
    ByteBuffer bytes_in(std::string_view line);

private:
    /// The last run that was kept did not pass, so its frame may go on.
    bool is_in_frame_ = false;
};

} // namespace mcm
