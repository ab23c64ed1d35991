#include "mcm-sniff/pulled_input.hpp"

#include <fcntl.h>
#include <sys/stat.h>

namespace mcm {

PulledInput::PulledInput(Runtime& runtime, const std::string& path, bool shows_progress) : runtime_(runtime) {
    struct stat status{};
    // Merely opening a serial port raises RTS.
    if (path != "-" && ::stat(path.c_str(), &status) == 0 && S_ISCHR(status.st_mode) &&
        path.starts_with("/dev/serial/"))
        throw StartError(fmt::format("{0} is a serial port; write rtu:{0},auto", path));
    Fd file =
        path == "-" ? standard_input_.emplace(STDIN_FILENO, O_RDONLY).take() : require(open_for_reading(path));
    if (::fstat(file.get(), &status) == 0 && S_ISREG(status.st_mode))
        size_ = static_cast<std::size_t>(status.st_size);
    if (shows_progress && size_ > 0)
        progress_.emplace();
    const auto on_bytes = [this](Bytes bytes) {
        taken_ += bytes.size();
        if (gunzip_)
            gunzip_->push(bytes);
        else
            queue_.push(bytes);
        channel_->pause(true);
        runtime_.loop().stop();
    };
    const auto on_end = [this](int error) {
        ended_ = true;
        error_ = error;
        runtime_.loop().stop();
    };
    channel_.emplace(runtime.loop(), std::move(file), Channel::Handlers{on_bytes, on_end}, std::size_t{64} * 1024);
}

void PulledInput::unpack_gzip() {
    gunzip_.emplace().push(queue_.take(queue_.size()));
}

void PulledInput::wait() {
    runtime_.flush();
    runtime_.on_congestion([this](bool /*congested*/) { runtime_.loop().stop(); });
    while (runtime_.congested() && !runtime_.has_ended())
        runtime_.loop().run();
    runtime_.on_congestion({});
    if (gunzip_ && gunzip_->has_more())
        return gunzip_->unpack_some(queue_);
    channel_->pause(false);
    if (!runtime_.has_ended())
        runtime_.loop().run();
}

Bytes PulledInput::peek(std::size_t count) {
    bool keep_waiting = true;
    Timer timeout(runtime_.loop(), [&] {
        keep_waiting = false;
        runtime_.loop().stop();
    });
    while (queue_.size() < count && keep_waiting && !is_drained() && !runtime_.has_ended()) {
        if (!queue_.empty())
            timeout.set(runtime_.loop().now() + 100ms);
        wait();
    }
    return queue_.view().first(std::min(count, queue_.size()));
}

Bytes PulledInput::read(std::size_t most) {
    while (queue_.empty() && !is_drained() && !runtime_.has_ended())
        wait();
    const Bytes bytes = queue_.take(std::min(most, queue_.size()));
    if (progress_ && bytes.empty())
        progress_->clear();
    else if (progress_ && runtime_.loop().now() >= next_progress_) {
        progress_->show(
            fmt::format("read {}% of {} MB", std::min<std::size_t>(taken_ * 100 / size_, 100), size_ / 1'000'000));
        next_progress_ = runtime_.loop().now() + 200ms;
    }
    return bytes;
}

} // namespace mcm
