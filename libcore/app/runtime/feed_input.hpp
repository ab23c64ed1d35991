#pragma once

#include "app/runtime/feed_pacer.hpp"
#include "data/records/record_stream.hpp"
#include "io/process/process.hpp"

namespace mcm {

/// Reads records from a file, a named pipe or standard input, and reports the bad lines.
class FeedInput {
public:
    /// With `endless`, a named pipe takes one writer after another, and `on_end` is told as each leaves. Throws
    /// StartError. With `catches_up`, the handler gets what the source already holds before this returns.
    FeedInput(Process& process, const std::string& path, bool endless, RecordStream::Handler handler,
              std::function<void()> on_end, bool catches_up = false);

    /// From now on each record waits for its time. See FeedPacer.
    void keep_pace() { pacer_.emplace(loop_.now()); }
    void pause(bool paused) { input_->pause(paused); }
    void on_bad_line(std::function<void()> handler) { on_bad_line_ = std::move(handler); }
    std::size_t bad_lines() const { return bad_lines_; }
    /// False, with a message, if it is a file whose end has not been reached. A pipe can only ever be cut.
    bool check_finished() const;
    /// It is a file, and so has no writer that could die.
    bool is_recording() const { return input_->is_recording(); }

private:
    Result<> take(JsonRecord& record);
    void play_what_is_due();
    void end();
    void complain(std::size_t line, const Error& error);

    Loop& loop_;
    std::string path_;
    RecordStream::Handler handler_;
    std::function<void()> on_end_;
    std::optional<FeedPacer> pacer_;
    Timer player_;
    /// The input has ended, but some of its records wait for their times.
    bool is_ending_ = false;
    std::size_t bad_lines_ = 0;
    bool has_ended_ = false;
    std::function<void()> on_bad_line_;
    RecordStream records_;
    std::unique_ptr<Input> input_;
};

} // namespace mcm
