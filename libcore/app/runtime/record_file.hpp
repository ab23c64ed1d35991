#pragma once

#include "base/time.hpp"
#include "io/files/file_system.hpp"
#include "io/files/output_file.hpp"

#include <optional>

namespace mcm {

/// Refuses a file whose first line is not this heading, since values would fall under the wrong names; `way_out`
/// then ends the message. Otherwise, returns what must come before the next record: the heading for an empty file,
/// and a line end for one that was cut short.
Result<std::string> check_heading(FileSystem& files, const std::string& path, const std::string& shown,
                                  const std::string& heading, std::string_view way_out);

/// A file of records, whose name may have the fields of strftime(3).
class RecordFile {
public:
    enum class Mode : std::uint8_t {
        appends,
        rolls,    ///< It appends too, but if day.csv has other columns it goes on in day.2.csv, and so on.
        replaces, ///< Each write takes the place of the last, in one step.
    };

    RecordFile(FileSystem& files, std::string pattern, bool local_time, Mode mode)
        : files_(files), pattern_(std::move(pattern)), local_time_(local_time), mode_(mode) {}

    std::string path_at(WallTime time) const { return format_calendar(pattern_, time, local_time_); }

    /// Adds all of the text or none, to the file that its time calls for.
    Result<> write(std::string_view text, const std::string& heading, WallTime time);

private:
    Result<> replace(const std::string& path, std::string_view text);
    std::string path_with_heading(const std::string& first, const std::string& heading) const;

    FileSystem& files_;
    std::string pattern_;
    bool local_time_;
    Mode mode_;
    std::optional<OutputFile> file_;
    /// What the open file was chosen for.
    std::string named_path_;
    std::string heading_;
    /// It ends with a whole line, and starts with the heading.
    bool is_ready_ = false;
    /// The last one that was replaced.
    std::string replaced_;
};

} // namespace mcm
