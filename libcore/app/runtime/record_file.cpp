#include "app/runtime/record_file.hpp"

#include "base/text.hpp"
#include "io/process/log.hpp"

#include <filesystem>

namespace mcm {

namespace {

/// Less what a spreadsheet changes when it saves the file.
std::string bare_heading(std::string line) {
    std::erase_if(line, [](char c) { return c == '"' || c == '\r' || c == '\n'; });
    return line.starts_with("\xEF\xBB\xBF") ? line.substr(3) : line;
}

bool is_csv(std::string_view start) {
    return start.starts_with("time,") || start.starts_with("time;");
}

} // namespace

Result<std::string> check_heading(FileSystem& files, const std::string& path, const std::string& shown,
                                  const std::string& heading) {
    const std::uint64_t size = files.size_of(path).value_or(0);
    if (size == 0)
        return heading;
    const std::optional<std::string> start = files.read_part(path, 0, heading.size() * 3 + 8);
    if (!start)
        return heading.empty()
                   ? Result<std::string>(heading)
                   : fail("cannot read {} to compare its header; give read permission, or another file", shown);
    const std::string first = start->substr(0, start->find('\n'));
    if (!heading.empty() && bare_heading(first) != bare_heading(heading))
        return fail("{} has the header {}, and these records need {}; nothing was added, so give another file",
                    shown, quote(first), quote(trim(heading)));
    if (heading.empty() && is_csv(first))
        return fail("{} is CSV, and these records are not; give its --format, or another file", shown);
    if (files.read_part(path, size - 1, 1) == "\n")
        return std::string();
    say(fmt::format("the last line of {} has no end; if it was cut short, its last value is wrong", shown));
    return std::string("\n");
}

Result<> RecordFile::replace(const std::string& path, std::string_view text) {
    if (std::exchange(replaced_, path) != path && files_.size_of(path)) {
        const std::string start = files_.read_part(path, 0, 6).value_or("");
        if (is_csv(start) || start.starts_with("{\""))
            return fail("{} is a log of records, which --format prometheus would replace; give another file",
                        printable(path));
    }
    return text.empty() && files_.exists(path) ? Result<>() : files_.replace(path, text);
}

Result<> RecordFile::write(std::string_view text, const std::string& heading, WallTime now) {
    const std::string path = format_calendar(pattern_, now, local_time_);
    if (!file_ || path_ != path) {
        if (const auto folder = std::filesystem::path(path).parent_path();
            folder != std::filesystem::path(pattern_).parent_path())
            files_.make_folder(folder);
        if (replaces_)
            return replace(path, text);
        auto opened = files_.open_to_append(path, false);
        if (!opened)
            return opened.error();
        file_ = std::move(*opened);
        path_ = path;
        size_.reset();
    }
    const Result<std::string> preface =
        size_ == file_->size() ? std::string() : check_heading(files_, file_->own_path(), printable(path), heading);
    if (!preface || text.empty())
        return preface ? Result<>() : preface.error();
    Result<> added = file_->append(*preface + std::string(text));
    size_ = file_->size();
    return added;
}

} // namespace mcm
