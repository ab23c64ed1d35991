#include "app/runtime/feed_input.hpp"

#include "io/files/files.hpp"
#include "io/process/log.hpp"

namespace mcm {

FeedInput::FeedInput(Process& process, const std::string& path, bool endless, RecordStream::Handler handler,
                     std::function<void()> on_end, bool catches_up)
    : path_(path),
      records_(std::move(handler), [this](std::size_t line, const Error& error) { complain(line, error); }),
      input_(process.open_input({path, endless, catches_up, [this](Bytes bytes) { records_.push(bytes); },
                                 [this, on_end = std::move(on_end)] {
                                     has_ended_ = true;
                                     records_.finish();
                                     on_end();
                                 }})) {}

bool FeedInput::check_finished() const {
    if (has_ended_ || !is_recording())
        return true;
    say(fmt::format("stopped before the end of {}", display_name(path_)));
    return false;
}

void FeedInput::complain(std::size_t line, const Error& error) {
    ++bad_lines_;
    if (on_bad_line_)
        on_bad_line_();
    // Lines that differ only in their numbers and quoted text are wrong in the same way.
    std::string kind = error.message.substr(0, error.message.find('"', 1));
    std::erase_if(kind, [](char c) { return c >= '0' && c <= '9'; });
    say(fmt::format("{}: line {}: {} (skipped)", display_name(path_), line, error.message), kind);
}

} // namespace mcm
