#include "app/runtime/record_file.hpp"

#include "base/text.hpp"
#include "io/files/files.hpp"
#include "io/process/log.hpp"

#include <filesystem>
#include <fstream>

namespace mcm {

namespace {

/// Less what a spreadsheet changes when it saves the file.
std::string bare_heading(std::string line) {
    std::erase_if(line, [](char c) { return c == '"' || c == '\r' || c == '\n'; });
    return line.starts_with("\xEF\xBB\xBF") ? line.substr(3) : line;
}

} // namespace

Result<std::string> check_heading(const std::string& path, const std::string& shown, const std::string& heading) {
    std::error_code error;
    if (!std::filesystem::is_regular_file(path, error) || std::filesystem::file_size(path, error) == 0)
        return heading;
    std::ifstream file(path, std::ios::binary);
    if (!file)
        return heading.empty()
                   ? Result<std::string>(heading)
                   : fail("cannot read {} to compare its header; give read permission, or another file", shown);
    std::string first(heading.size() * 3 + 8, '\0');
    file.read(first.data(), std::ssize(first));
    first.resize(std::min(static_cast<std::size_t>(file.gcount()), first.find('\n')));
    if (!heading.empty() && bare_heading(first) != bare_heading(heading))
        return fail("{} has the header {}, and these records need {}; nothing was added, so give another file",
                    shown, quote(first), quote(trim(heading)));
    if (heading.empty() && (first.starts_with("time,") || first.starts_with("time;")))
        return fail("{} is CSV, and these records are not; give its --format, or another file", shown);
    file.clear();
    if (file.seekg(-1, std::ios::end).get() == '\n')
        return std::string();
    say(fmt::format("the last line of {} has no end; if it was cut short, its last value is wrong", shown));
    return std::string("\n");
}

Result<> RecordFile::replace(const std::string& path, std::string_view text) {
    std::error_code absent;
    if (std::exchange(replaced_, path) != path && std::filesystem::is_regular_file(path, absent)) {
        std::string start(6, '\0');
        std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
        if (start.starts_with("time,") || start.starts_with("time;") || start.starts_with("{\""))
            return fail("{} is a log of records, which --format prometheus would replace; give another file",
                        printable(path));
    }
    return text.empty() && std::filesystem::exists(path, absent) ? Result<>() : replace_file(path, text);
}

Result<> RecordFile::write(std::string_view text, const std::string& heading, WallTime now) {
    const std::string path = format_calendar(pattern_, now, local_time_);
    if (!file_ || file_->path() != path) {
        std::error_code left_to_open;
        if (const auto folder = std::filesystem::path(path).parent_path();
            folder != std::filesystem::path(pattern_).parent_path())
            std::filesystem::create_directories(folder, left_to_open);
        if (replaces_)
            return replace(path, text);
        Result<AppendFile> opened = AppendFile::open(path);
        if (!opened)
            return opened.error();
        file_ = std::move(*opened);
        size_.reset();
    }
    const Result<std::string> preface =
        size_ == file_->size() ? std::string() : check_heading(file_->descriptor_path(), printable(path), heading);
    if (!preface || text.empty())
        return preface ? Result<>() : preface.error();
    Result<> added = file_->append(*preface + std::string(text));
    size_ = file_->size();
    return added;
}

} // namespace mcm
