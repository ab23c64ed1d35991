#pragma once

#include "data/records/record_stream.hpp"
#include "io/files/files.hpp"
#include "io/loop/channel.hpp"
#include "io/loop/watch.hpp"

namespace mcm {

/// Reads records from a file, a named pipe or standard input, and reports the bad lines.
class FeedInput {
public:
    /// With `endless`, a named pipe takes one writer after another, and `on_end` is told as each leaves. Throws
    /// StartError. With `catches_up`, the handler gets what the source already holds before this returns.
    FeedInput(Loop& loop, const std::string& path, bool endless, RecordStream::Handler handler,
              std::function<void()> on_end = {}, bool catches_up = false);

    void pause(bool paused);
    void on_bad_line(std::function<void()> handler) { on_bad_line_ = std::move(handler); }
    std::size_t bad_lines() const { return bad_lines_; }
    /// It is a file, and so has no writer that could die.
    bool is_recording() const { return is_recording_; }

private:
    void catch_up(int source);
    void read(Fd source);
    void ended(int error);
    void await_writer();
    void complain(std::size_t line, const Error& error);

    Loop& loop_;
    std::string path_;
    bool is_named_pipe_ = false;
    bool is_recording_ = false;
    std::size_t bad_lines_ = 0;
    std::function<void()> on_bad_line_;
    std::function<void()> on_end_;
    std::optional<PrivateStream> standard_input_;
    RecordStream records_;
    std::optional<Channel> channel_;
    /// A named pipe that has no writer yet.
    Fd idle_pipe_;
    std::optional<Watch> watch_;
};

} // namespace mcm
