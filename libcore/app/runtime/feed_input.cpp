#include "app/runtime/feed_input.hpp"

#include "io/files/files.hpp"
#include "io/process/log.hpp"

namespace mcm {

FeedInput::FeedInput(Process& process, const std::string& path, bool endless, RecordStream::Handler handler,
                     std::function<void()> on_end, bool catches_up)
    : loop_(process.loop()), path_(path), handler_(std::move(handler)), on_end_(std::move(on_end)),
      player_(loop_, [this] { play_what_is_due(); }),
      records_([this](JsonRecord& record) { return take(record); },
               [this](std::size_t line, const Error& error) { complain(line, error); }),
      input_(process.open_input(
          {path, endless, catches_up, [this](Bytes bytes) { records_.push(bytes); }, [this] { end(); }})) {}

Result<> FeedInput::take(JsonRecord& record) {
    if (!pacer_)
        return handler_(record);
    Result<> added = pacer_->add(record, records_.line(), loop_.now());
    // Reading no further keeps a long recording out of memory.
    input_->pause(!pacer_->empty());
    player_.set(pacer_->wake());
    return added;
}

void FeedInput::play_what_is_due() {
    if (!pacer_)
        return;
    while (pacer_->wake() <= loop_.now()) {
        FeedPacer::Waiting due = pacer_->take();
        if (const Result<> played = handler_(due.record); !played)
            complain(due.line, played.error());
    }
    player_.set(pacer_->wake());
    input_->pause(!pacer_->empty());
    if (is_ending_)
        end();
}

void FeedInput::end() {
    if (!is_ending_)
        records_.finish();
    is_ending_ = pacer_ && !pacer_->empty();
    if (is_ending_)
        return;
    if (pacer_)
        pacer_->restart();
    has_ended_ = true;
    on_end_();
}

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
