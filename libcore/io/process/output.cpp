#include "io/process/output.hpp"

#include "base/text.hpp"
#include "io/files/files.hpp"
#include "io/loop/channel.hpp"
#include "io/process/environment.hpp"

#include <climits>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

namespace mcm {
namespace {

bool is_pipe(const Fd& fd) {
    struct stat status{};
    return ::fstat(fd.get(), &status) == 0 && S_ISFIFO(status.st_mode);
}

Fd open_stream(const std::string& path) {
    Fd stream(::open(path.c_str(), O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    if (!stream && errno == ENXIO)
        throw StartError(fmt::format("cannot open {}: nothing reads it; start its reader first", printable(path)));
    if (!stream)
        throw StartError(fmt::format("cannot open {}: {}", printable(path), error_text()));
    return stream;
}

class SystemOutput final : public Output {
public:
    /// `standard` is null for anything but standard output.
    SystemOutput(Loop& loop, Fd fd, std::unique_ptr<PrivateStream> standard,
                 const std::function<void()>& on_change);

    std::string& buffer() override { return buffer_; }
    void flush() override;
    std::size_t backlog() const override { return buffer_.size() - sent_ + channel_.backlog(); }
    std::uint64_t taken() const override { return taken_; }
    bool congested() const override { return backlog() >= most_unread; }
    void watch_reader() override;
    int error() const override { return has_no_reader_ ? EPIPE : channel_.write_error(); }
    Target target() const override {
        return standard_ ? Target{is_terminal(STDOUT_FILENO), wants_color(STDOUT_FILENO), output_has_content()}
                         : Target{};
    }
    ScreenSize screen() const override { return screen_size(STDOUT_FILENO); }

private:
    static constexpr std::size_t most_unread = std::size_t{1} << 20U;

    Loop& loop_;
    std::unique_ptr<PrivateStream> standard_;
    int fd_;
    bool is_pipe_;
    bool has_no_reader_ = false;
    std::function<void()> on_change_;
    std::string buffer_;
    std::size_t sent_ = 0;
    /// The bytes that the channel has been given, and those of them that it has written.
    std::uint64_t given_ = 0;
    std::uint64_t taken_ = 0;
    Channel channel_;
    std::optional<Watch> reader_;
};

SystemOutput::SystemOutput(Loop& loop, Fd fd, std::unique_ptr<PrivateStream> standard,
                           const std::function<void()>& on_change)
    : loop_(loop), standard_(std::move(standard)), fd_(fd.get()), is_pipe_(is_pipe(fd)), on_change_(on_change),
      channel_(loop, std::move(fd),
               {.on_end = [this](int /*error*/) { on_change_(); },
                .on_drained =
                    [this] {
                        taken_ = given_;
                        flush();
                        if (backlog() == 0)
                            on_change_();
                    }}) {}

/// The writing end of a pipe is never readable. It has an error once its last reader has gone.
void SystemOutput::watch_reader() {
    if (!is_pipe_)
        return;
    reader_.emplace(loop_, fd_, [this] {
        pollfd state{fd_, 0, 0};
        has_no_reader_ = ::poll(&state, 1, 0) > 0;
        reader_->await({});
        if (has_no_reader_)
            on_change_();
    });
}

void SystemOutput::flush() {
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
        given_ += chunk.size();
        if (channel_.write_error() == 0)
            taken_ = given_ - channel_.backlog();
    }
    if (sent_ * 2 >= buffer_.size())
        buffer_.erase(0, std::exchange(sent_, 0));
}

} // namespace

std::unique_ptr<Output> open_system_output(Loop& loop, const std::string& path,
                                           const std::function<void()>& on_change) {
    auto standard = path == "-" ? std::make_unique<PrivateStream>(STDOUT_FILENO, O_WRONLY) : nullptr;
    Fd fd = standard ? standard->take() : open_stream(path);
    return std::make_unique<SystemOutput>(loop, std::move(fd), std::move(standard), on_change);
}

} // namespace mcm
