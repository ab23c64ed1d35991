#pragma once

#include "base/time.hpp"
#include "io/files/file_system.hpp"
#include "io/files/output_file.hpp"

#include <optional>

namespace mcm {

/// Refuses a file whose first line is not this heading, since values would fall under the wrong names. Otherwise,
/// returns what must come before the next record: the heading for an empty file, and a line end for one that was
/// cut short.
Result<std::string> check_heading(FileSystem& files, const std::string& path, const std::string& shown,
                                  const std::string& heading);

/// A file of records, whose name may have the fields of strftime(3).
class RecordFile {
public:
    /// With `replaces`, each write takes the place of the last, in one step.
    RecordFile(FileSystem& files, std::string pattern, bool local_time, bool replaces)
        : files_(files), pattern_(std::move(pattern)), local_time_(local_time), replaces_(replaces) {}

    std::string path_at(WallTime time) const { return format_calendar(pattern_, time, local_time_); }

    /// Adds all of the text or none, to the file that its time calls for.
    Result<> write(std::string_view text, const std::string& heading, WallTime time);

private:
    Result<> replace(const std::string& path, std::string_view text);

    FileSystem& files_;
    std::string pattern_;
    bool local_time_;
    bool replaces_;
    std::optional<OutputFile> file_;
    /// It ends with a whole line, and starts with the heading.
    bool is_ready_ = false;
    /// The last one that was replaced.
    std::string replaced_;
};

} // namespace mcm
