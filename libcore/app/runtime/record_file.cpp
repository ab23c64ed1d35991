#include "app/runtime/record_file.hpp"

#include "base/csv.hpp"
#include "base/text.hpp"
#include "io/files/files.hpp"
#include "io/process/log.hpp"

#include <fmt/ranges.h>

#include <filesystem>
#include <set>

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

/// Empty if the file cannot be read.
std::optional<std::string> first_line_of(FileSystem& files, const std::string& path, const std::string& heading) {
    const std::optional<std::string> start = files.read_part(path, 0, heading.size() * 3 + 16384);
    return start ? std::optional(start->substr(0, start->find('\n'))) : std::nullopt;
}

std::vector<std::string> columns_in(std::string_view heading) {
    if (heading.starts_with("\xEF\xBB\xBF"))
        heading.remove_prefix(3);
    const std::size_t separator = heading.find_first_of(",;");
    const auto rows = parse_csv(heading, separator != std::string_view::npos ? heading[separator] : ',');
    return rows.empty() ? std::vector<std::string>() : rows.front().cells;
}

/// The first few of `columns` that `others` lacks.
std::string list_of_extra(const std::vector<std::string>& columns, const std::vector<std::string>& others) {
    constexpr std::size_t most_named = 8;
    const std::set<std::string_view> known(others.begin(), others.end());
    std::vector<std::string> extra;
    std::size_t count = 0;
    for (const std::string& column : columns)
        if (!known.contains(column) && ++count <= most_named)
            extra.push_back(quote(column));
    return fmt::format("{}{}", fmt::join(extra, ", "),
                       count > most_named ? fmt::format(" and {} more", count - most_named) : "");
}

std::string difference_of(const std::string& found, const std::string& wanted) {
    if (!is_csv(bare_heading(found)))
        return fmt::format("it starts with {}", quote(found));
    const std::vector<std::string> old_columns = columns_in(found);
    const std::vector<std::string> new_columns = columns_in(wanted);
    if (old_columns == new_columns)
        return "it has another separator";
    const std::string added = list_of_extra(new_columns, old_columns);
    const std::string gone = list_of_extra(old_columns, new_columns);
    if (added.empty() && gone.empty())
        return "its columns are in another order";
    return fmt::format("{}{}{}", added.empty() ? "" : "it lacks the columns " + added,
                       added.empty() || gone.empty() ? "" : ", and ",
                       gone.empty() ? "" : "only it has the columns " + gone);
}

std::string numbered(const std::string& path, int number) {
    std::filesystem::path other = path;
    return other.replace_extension(fmt::format(".{}{}", number, other.extension().string()));
}

} // namespace

Result<std::string> check_heading(FileSystem& files, const std::string& path, const std::string& shown,
                                  const std::string& heading, std::string_view way_out) {
    const std::uint64_t size = files.size_of(path).value_or(0);
    if (size == 0)
        return heading;
    const std::optional<std::string> first = first_line_of(files, path, heading);
    if (!first)
        return heading.empty()
                   ? Result<std::string>(heading)
                   : fail("cannot read {} to compare its header; give read permission, or another file", shown);
    if (!heading.empty() && bare_heading(*first) != bare_heading(heading))
        return fail("{} has another header than these records need: {}. Nothing was added, so {}", shown,
                    difference_of(*first, heading), way_out);
    if (heading.empty() && is_csv(*first))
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

std::string RecordFile::path_with_heading(const std::string& first, const std::string& heading) const {
    std::string path = first;
    for (int number = 2; files_.size_of(path).value_or(0) > 0; ++number) {
        if (bare_heading(first_line_of(files_, path, heading).value_or(heading)) == bare_heading(heading))
            return path;
        path = numbered(first, number);
    }
    if (path != first && !files_.exists(path))
        say(fmt::format("{} has other columns, so the log goes on in {}", printable(first), printable(path)));
    return path;
}

Result<> RecordFile::write(std::string_view text, const std::string& heading, WallTime time) {
    const std::string named = path_at(time);
    if (!file_ || named_path_ != named || heading_ != heading || !file_->is_intact()) {
        if (const auto folder = std::filesystem::path(named).parent_path();
            folder != std::filesystem::path(pattern_).parent_path())
            files_.make_folder(folder);
        if (mode_ == Mode::replaces)
            return replace(named, text);
        named_path_ = named;
        heading_ = heading;
        const std::string path = mode_ == Mode::rolls ? path_with_heading(named, heading) : named;
        if (file_ && file_->path() != path)
            file_->remove_if_unused();
        if (!file_ || file_->path() != path)
            file_.emplace(files_, path);
        if (Result<> opened = file_->open(); !opened)
            return opened;
        is_ready_ = false;
    }
    const Result<std::string> preface =
        is_ready_
            ? std::string()
            : check_heading(files_, file_->path(), printable(file_->path()), heading,
                            "give another file, or have poll --roll go on in " + printable(numbered(named, 2)));
    if (!preface || text.empty())
        return preface ? Result<>() : preface.error();
    is_ready_ = true;
    return file_->append(*preface + std::string(text));
}

} // namespace mcm
