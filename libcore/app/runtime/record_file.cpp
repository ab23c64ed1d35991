#include "app/runtime/record_file.hpp"

#include "base/text.hpp"
#include "io/files/files.hpp"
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
    if (Result<> claimed = claim_for_writing(path); !claimed)
        return claimed;
    if (std::exchange(replaced_, path) != path && files_.size_of(path)) {
        const std::string start = files_.read_part(path, 0, 6).value_or("");
        if (is_csv(start) || start.starts_with("{\""))
            return fail("{} is a log of records, which --format prometheus would replace; give another file",
                        printable(path));
    }
    return text.empty() && files_.exists(path) ? Result<>() : files_.replace(path, text, Keeping::log);
}

Result<> RecordFile::write(std::string_view text, const std::string& heading, WallTime time) {
    const std::string path = path_at(time);
    if (!file_ || file_->path() != path || !file_->is_intact()) {
        if (const auto folder = std::filesystem::path(path).parent_path();
            folder != std::filesystem::path(pattern_).parent_path())
            files_.make_folder(folder);
        if (replaces_)
            return replace(path, text);
        if (file_ && file_->path() != path)
            file_->remove_if_unused();
        if (!file_ || file_->path() != path)
            file_.emplace(files_, path);
        if (Result<> opened = file_->open(); !opened)
            return opened;
        is_ready_ = false;
    }
    const Result<std::string> preface =
        is_ready_ ? std::string() : check_heading(files_, path, printable(path), heading);
    if (!preface || text.empty())
        return preface ? Result<>() : preface.error();
    is_ready_ = true;
    return file_->append(*preface + std::string(text));
}

} // namespace mcm
