#pragma once

#include "os/channel.hpp"
#include "os/files.hpp"
#include "records/record_stream.hpp"

namespace mcm {

/// Reads records from a file, a named pipe or standard input, and reports the bad lines.
class FeedInput {
public:
    /// With `endless`, a named pipe stays open from one writer to the next. Throws StartError.
    FeedInput(Loop& loop, const std::string& path, bool endless, RecordStream::Handler handler,
              std::function<void()> on_end = {});

    void pause(bool paused) { channel_.pause(paused); }
    void on_bad_line(std::function<void()> handler) { on_bad_line_ = std::move(handler); }
    std::size_t bad_lines() const { return bad_lines_; }

private:
    Fd open(const std::string& path, bool endless);
    void complain(std::size_t line, const Error& error);

    std::string name_;
    std::size_t bad_lines_ = 0;
    std::function<void()> on_bad_line_;
    std::optional<PrivateStream> standard_input_;
    RecordStream records_;
    Channel channel_;
};

} // namespace mcm
