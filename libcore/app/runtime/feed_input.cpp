#include "app/runtime/feed_input.hpp"

#include "io/process/log.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace mcm {

FeedInput::FeedInput(Loop& loop, const std::string& path, bool endless, RecordStream::Handler handler,
                     std::function<void()> on_end, bool catches_up)
    : loop_(loop), path_(path), on_end_(std::move(on_end)),
      records_(std::move(handler), [this](std::size_t line, const Error& error) { complain(line, error); }) {
    struct stat status{};
    is_named_pipe_ = endless && path != "-" && ::lstat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode);
    if (is_named_pipe_) {
        await_writer();
        if (idle_pipe_ && catches_up)
            catch_up(idle_pipe_.get());
        if (idle_pipe_)
            return;
    }
    Fd source =
        path == "-" ? standard_input_.emplace(STDIN_FILENO, O_RDONLY).take() : require(open_for_reading(path));
    is_recording_ = ::fstat(source.get(), &status) == 0 && S_ISREG(status.st_mode);
    if (catches_up)
        catch_up(source.get());
    read(std::move(source));
}

/// Reads no more than is there now, so it neither blocks nor follows a writer that never pauses.
void FeedInput::catch_up(int source) {
    int held = 0;
    if (::ioctl(source, FIONREAD, &held) != 0)
        return;
    ByteBuffer buffer(std::size_t{32} * 1024);
    while (held > 0) {
        const ssize_t size = ::read(source, buffer.data(), std::min(buffer.size(), static_cast<std::size_t>(held)));
        if (size <= 0)
            return;
        held -= static_cast<int>(size);
        records_.push(Bytes(buffer).first(static_cast<std::size_t>(size)));
    }
    // A file's last line is whole even without its newline.
    if (is_recording_)
        records_.push(bytes_of("\n"));
}

void FeedInput::pause(bool paused) {
    if (channel_)
        channel_->pause(paused);
}

void FeedInput::read(Fd source) {
    channel_.emplace(
        loop_, std::move(source),
        Channel::Handlers{[this](Bytes bytes) { records_.push(bytes); }, [this](int error) { ended(error); }},
        std::size_t{32} * 1024);
}

void FeedInput::ended(int error) {
    if (error != 0)
        say(fmt::format("cannot read {}: {}", display_name(path_), error_text(error)));
    records_.finish();
    if (is_named_pipe_ && error == 0)
        await_writer();
    if (on_end_)
        on_end_();
}

/// A read would give end of file at once, but a pipe that was opened anew is not readable until a writer has come.
/// The old descriptor stays open meanwhile, so that no writer finds the pipe without a reader.
void FeedInput::await_writer() {
    idle_pipe_ = Fd(::open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    if (!idle_pipe_)
        return say(fmt::format("cannot open {}: {}", display_name(path_), error_text()));
    watch_.emplace(loop_, idle_pipe_.get(), [this] {
        watch_.reset();
        read(std::move(idle_pipe_));
    });
}

void FeedInput::complain(std::size_t line, const Error& error) {
    ++bad_lines_;
    if (on_bad_line_)
        on_bad_line_();
    // Lines that differ only in their numbers and quoted text are wrong in the same way.
    std::string kind = error.message.substr(0, error.message.find('"', 1));
    std::erase_if(kind, [](char c) { return c >= '0' && c <= '9'; });
    say(fmt::format("{}: line {}: {} (skipped)", display_name(path_), line, error.message), kind);
}

} // namespace mcm
