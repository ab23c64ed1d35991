#pragma once

#include "io/files/files.hpp"
#include "io/loop/channel.hpp"

namespace mcm {

/// Standard output, which never blocks the loop. What the reader has not taken waits here; it is for the writer to
/// stop producing while `congested`.
class Output {
public:
    static constexpr std::size_t limit = std::size_t{1} << 20U;

    /// `on_change` is told when the backlog has gone, and when writing has failed.
    Output(Loop& loop, const std::function<void()>& on_change);

    /// Append whole lines to this, then flush.
    std::string& buffer() { return buffer_; }
    void flush();

    std::size_t backlog() const { return buffer_.size() - sent_ + channel_.backlog(); }
    bool congested() const { return backlog() >= limit; }

    /// The errno of a write that failed, or 0.
    int error() const { return channel_.write_error(); }

private:
    PrivateStream stream_;
    bool is_pipe_;
    std::string buffer_;
    std::size_t sent_ = 0;
    Channel channel_;
};

} // namespace mcm
