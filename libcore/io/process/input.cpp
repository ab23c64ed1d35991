#include "io/process/input.hpp"

#include "io/files/files.hpp"
#include "io/loop/channel.hpp"
#include "io/process/log.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace mcm {
namespace {

class SystemInput final : public Input {
public:
    SystemInput(Loop& loop, Options options);

    void pause(bool paused) override;
    bool is_recording() const override { return is_recording_; }

private:
    void catch_up(int source) const;
    void read(Fd source);
    void ended(int error);
    void await_writer();

    Loop& loop_;
    Options options_;
    bool is_named_pipe_ = false;
    bool is_recording_ = false;
    std::optional<PrivateStream> standard_input_;
    std::optional<Channel> channel_;
    /// A named pipe that has no writer yet.
    Fd idle_pipe_;
    std::optional<Watch> watch_;
};

SystemInput::SystemInput(Loop& loop, Options options) : loop_(loop), options_(std::move(options)) {
    const std::string& path = options_.path;
    struct stat status{};
    is_named_pipe_ =
        options_.endless && path != "-" && ::lstat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode);
    if (is_named_pipe_) {
        await_writer();
        if (idle_pipe_ && options_.catches_up)
            catch_up(idle_pipe_.get());
        if (idle_pipe_)
            return;
    }
    Fd source =
        path == "-" ? standard_input_.emplace(STDIN_FILENO, O_RDONLY).take() : require(open_for_reading(path));
    is_recording_ = ::fstat(source.get(), &status) == 0 && S_ISREG(status.st_mode);
    if (options_.catches_up)
        catch_up(source.get());
    read(std::move(source));
}

/// Reads no more than is there now, so it neither blocks nor follows a writer that never pauses.
void SystemInput::catch_up(int source) const {
    int held = 0;
    if (::ioctl(source, FIONREAD, &held) != 0)
        return;
    ByteBuffer buffer(std::size_t{32} * 1024);
    while (held > 0) {
        const ssize_t size = ::read(source, buffer.data(), std::min(buffer.size(), static_cast<std::size_t>(held)));
        if (size <= 0)
            return;
        held -= static_cast<int>(size);
        options_.on_bytes(Bytes(buffer).first(static_cast<std::size_t>(size)));
    }
    // A file's last line is whole even without its newline.
    if (is_recording_)
        options_.on_bytes(bytes_of("\n"));
}

void SystemInput::pause(bool paused) {
    if (channel_)
        channel_->pause(paused);
}

void SystemInput::read(Fd source) {
    channel_.emplace(loop_, std::move(source),
                     Channel::Handlers{options_.on_bytes, [this](int error) { ended(error); }},
                     std::size_t{32} * 1024);
}

void SystemInput::ended(int error) {
    if (error != 0)
        say(fmt::format("cannot read {}: {}", display_name(options_.path), error_text(error)));
    if (is_named_pipe_ && error == 0)
        await_writer();
    options_.on_end();
}

/// A read would give end of file at once, but a pipe that was opened anew is not readable until a writer has come.
/// The old descriptor stays open meanwhile, so that no writer finds the pipe without a reader.
void SystemInput::await_writer() {
    idle_pipe_ = Fd(::open(options_.path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    if (!idle_pipe_)
        return say(fmt::format("cannot open {}: {}", display_name(options_.path), error_text()));
    watch_.emplace(loop_, idle_pipe_.get(), [this] {
        watch_.reset();
        read(std::move(idle_pipe_));
    });
}

} // namespace

std::unique_ptr<Input> open_system_input(Loop& loop, Input::Options options) {
    return std::make_unique<SystemInput>(loop, std::move(options));
}

} // namespace mcm
