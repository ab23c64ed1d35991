#pragma once

#include "base/bytes.hpp"
#include "os/fd.hpp"
#include "os/loop.hpp"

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

    Channel(Loop& loop, Fd fd, Handlers handlers, std::size_t read_size = 2048);
    ~Channel();
    Channel(const Channel&) = delete;
    Channel& operator=(const Channel&) = delete;

    /// Writes at once what the descriptor takes, and keeps the rest.
    void send(Bytes bytes);
    std::size_t backlog() const;

    /// The errno of a write that failed, or 0.
    int write_error() const;

    void pause(bool paused);

private:
    struct State;
    std::shared_ptr<State> state_;
};

} // namespace mcm
