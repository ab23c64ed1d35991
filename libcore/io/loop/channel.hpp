#pragma once

#include "base/bytes.hpp"
#include "io/files/fd.hpp"
#include "io/loop/watch.hpp"

namespace mcm {

/// Reads and writes any descriptor without blocking: a socket, a terminal, a pipe or a file. No handler is called
/// from within a method, or after the channel has been destroyed.
class Channel {
public:
    struct Handlers {
        /// Without it, nothing is read.
        std::function<void(Bytes)> on_bytes{};
        /// Reading has ended, with 0 for end of file; or reading or writing has failed, with the errno.
        std::function<void(int)> on_end{};
        /// The backlog has gone.
        std::function<void()> on_drained{};
    };

    /// At most `read_size` bytes are read at a time, up to 64 KiB.
    Channel(Loop& loop, Fd fd, Handlers handlers, std::size_t read_size = 2048);
    ~Channel();
    Channel(const Channel&) = delete;
    Channel& operator=(const Channel&) = delete;

    /// Writes at once what the descriptor takes, and keeps the rest.
    void send(Bytes bytes);
    std::size_t backlog() const { return unsent_.size(); }

    /// The errno of a write that failed, or 0.
    int write_error() const { return write_error_; }

    void pause(bool paused);

private:
    void on_ready();
    void end(int error);
    void read();
    std::size_t write(Bytes bytes);
    bool is_reading() const { return !paused_ && !ended_ && handlers_->on_bytes; }
    void await();

    Loop& loop_;
    Fd fd_;
    /// Shared with the loop at the end, since a handler may destroy the channel.
    std::shared_ptr<Handlers> handlers_;
    std::size_t read_size_;
    bool is_socket_;
    /// Whether the next read waits until the descriptor is ready.
    bool is_exhausted_ = is_socket_;
    bool paused_ = false;
    bool ended_ = false;
    bool write_error_told_ = false;
    int write_error_ = 0;
    ByteQueue unsent_;
    Watch watch_;
};

} // namespace mcm
