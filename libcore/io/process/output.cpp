#include "io/process/output.hpp"

#include "io/files/files.hpp"
#include "io/loop/channel.hpp"
#include "io/process/environment.hpp"

#include <climits>
#include <fcntl.h>
#include <sys/stat.h>

namespace mcm {
namespace {

bool output_is_pipe() {
    struct stat status{};
    return ::fstat(STDOUT_FILENO, &status) == 0 && S_ISFIFO(status.st_mode);
}

class StandardOutput final : public Output {
public:
    StandardOutput(Loop& loop, const std::function<void()>& on_change);

    std::string& buffer() override { return buffer_; }
    void flush() override;
    std::size_t backlog() const override { return buffer_.size() - sent_ + channel_.backlog(); }
    bool congested() const override { return backlog() >= most_unread; }
    int error() const override { return channel_.write_error(); }
    Target target() const override {
        return {is_terminal(STDOUT_FILENO), wants_color(STDOUT_FILENO), output_has_content()};
    }
    ScreenSize screen() const override { return screen_size(STDOUT_FILENO); }

private:
    static constexpr std::size_t most_unread = std::size_t{1} << 20U;

    PrivateStream stream_;
    bool is_pipe_;
    std::string buffer_;
    std::size_t sent_ = 0;
    Channel channel_;
};

StandardOutput::StandardOutput(Loop& loop, const std::function<void()>& on_change)
    : stream_(STDOUT_FILENO, O_WRONLY), is_pipe_(output_is_pipe()),
      channel_(loop, stream_.take(),
               {.on_end = [on_change](int /*error*/) { on_change(); },
                .on_drained =
                    [this, on_change] {
                        flush();
                        if (backlog() == 0)
                            on_change();
                    }}) {}

void StandardOutput::flush() {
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

} // namespace

std::unique_ptr<Output> open_standard_output(Loop& loop, const std::function<void()>& on_change) {
    return std::make_unique<StandardOutput>(loop, on_change);
}

} // namespace mcm
