#include "runtime/record_file.hpp"

#include "base/text.hpp"
#include "os/files.hpp"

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
    return std::string(file.seekg(-1, std::ios::end).get() == '\n' ? "" : "\n");
}

Result<> RecordFile::write(std::string_view text, const std::string& heading, WallTime now) {
    const std::string path = format_calendar(pattern_, now, local_time_);
    if (!file_ || file_->path() != path) {
        std::error_code left_to_open;
        if (const auto folder = std::filesystem::path(path).parent_path();
            folder != std::filesystem::path(pattern_).parent_path())
            std::filesystem::create_directories(folder, left_to_open);
        if (replaces_)
            return text.empty() && std::filesystem::exists(path, left_to_open) ? Result<>()
                                                                               : replace_file(path, text);
        const Result<std::string> preface = check_heading(path, printable(path), heading);
        Result<AppendFile> opened = preface ? AppendFile::open(path) : preface.error();
        if (!opened)
            return opened.error();
        file_ = std::move(*opened);
        preface_ = *preface;
    }
    return text.empty() ? Result<>() : file_->append(std::exchange(preface_, {}).append(text));
}

} // namespace mcm
