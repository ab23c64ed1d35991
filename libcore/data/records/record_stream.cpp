#include "data/records/record_stream.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"

namespace mcm {

using namespace std::string_view_literals;

void RecordStream::push(Bytes bytes) {
    queue_.push(bytes);
    if (line_end_.empty()) {
        const std::string_view start = text_of(queue_.view());
        if (start.size() < 2)
            return;
        line_end_ = "\n";
        if (start.starts_with("\xFF\xFE") || start.starts_with("{\0"sv))
            line_end_ = "\n\0"sv;
        if (start.starts_with("\xFE\xFF") || start.starts_with("\0{"sv))
            line_end_ = "\0\n"sv;
    }
    for (;;) {
        const std::string_view text = text_of(queue_.view());
        const std::size_t end = find_line_end(text);
        if (end == std::string_view::npos)
            break;
        queue_.take(end + line_end_.size());
        searched_ = 0;
        if (end > max_line_bytes)
            refuse_length();
        if (!std::exchange(skipping_, false))
            take_line(text.substr(0, end));
    }
    searched_ = queue_.size() - queue_.size() % line_end_.size();
    if (queue_.size() > max_line_bytes) {
        refuse_length();
        queue_.take(std::exchange(searched_, 0));
    }
}

void RecordStream::finish() {
    const std::string_view rest = text_of(queue_.take(queue_.size()));
    searched_ = 0;
    if (!std::exchange(skipping_, false) && !rest.empty())
        take_line(rest);
}

std::size_t RecordStream::find_line_end(std::string_view text) const {
    std::size_t end = text.find(line_end_, searched_);
    while (end != std::string_view::npos && end % line_end_.size() != 0)
        end = text.find(line_end_, end + 1);
    return end;
}

void RecordStream::refuse_length() {
    if (!std::exchange(skipping_, true))
        complain_(++line_, fail("the line is longer than the limit of {} MiB", max_line_bytes >> 20U));
}

void RecordStream::take_line(std::string_view line) {
    ++line_;
    if (line.empty())
        return;
    const bool wide = line_end_.size() == 2;
    Result<> result = wide || line.find('\0') != std::string_view::npos ? Result<>(Error{}) : record_.parse(line);
    if (!result) {
        // Only now is it worth asking whether the line is blank, or in another encoding.
        const std::string_view mark = line_end_.starts_with('\n') ? "\xFF\xFE" : "\xFE\xFF";
        const auto decoded = decode_text(std::string(wide ? mark : "") + std::string(line));
        if (!decoded)
            return complain_(line_, decoded.error());
        if (trim(decoded->text).empty())
            return;
        result = record_.parse(decoded->text);
    }
    if (result)
        result = handler_(record_);
    if (!result)
        complain_(line_, result.error());
}

} // namespace mcm
