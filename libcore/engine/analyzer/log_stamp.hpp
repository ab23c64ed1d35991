#pragma once

#include "base/time.hpp"

namespace mcm {

/// The time that a line of a log bears.
struct LogStamp {
    /// Without a date, since midnight or since the logger's start.
    WallTime time;
    bool has_date = false;
    /// What its last digit counts.
    Duration resolution = 1s;
};

/// Finds a line's stamp, and overwrites that and any date with '~', so that their digits are not read as bytes. A
/// date without a zone is local. One whose day and month could be either way round, or that has no year, is left
/// out.
std::optional<LogStamp> take_stamp(std::string& line);

} // namespace mcm
