#include "io/process/output.hpp"

#include <climits>
#include <fcntl.h>
#include <sys/stat.h>

namespace mcm {
namespace {

bool output_is_pipe() {
    struct stat status{};
    return ::fstat(STDOUT_FILENO, &status) == 0 && S_ISFIFO(status.st_mode);
}

} // namespace

Output::Output(Loop& loop, const std::function<void()>& on_change)
    : stream_(STDOUT_FILENO, O_WRONLY), is_pipe_(output_is_pipe()),
      channel_(loop, stream_.take(),
               {.on_end = [on_change](int /*error*/) { on_change(); },
                .on_drained =
                    [this, on_change] {
                        flush();
                        if (backlog() == 0)
                            on_change();
                    }}) {}

void Output::flush() {
    while (sent_ < buffer_.size() && channel_.backlog() == 0) {
        std::string_view chunk = std::string_view(buffer_).substr(sent_);
        // A pipe takes up to PIPE_BUF bytes whole or not at all. Cut at a line end, it never holds half a record,
        // whenever we stop and whoever else writes to it.
        if (is_pipe_ && chunk.size() > PIPE_BUF) {
            const std::size_t last = chunk.rfind('\n', PIPE_BUF - 1);
            chunk = chunk.substr(
                0, std::min(last != std::string_view::npos ? last : chunk.find('\n'), chunk.size() - 1) + 1);
        }
        channel_.send(bytes_of(chunk));
        sent_ += chunk.size();
    }
    if (sent_ * 2 >= buffer_.size())
        buffer_.erase(0, std::exchange(sent_, 0));
}

} // namespace mcm
