#include "io/loop/channel.hpp"

#include <array>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

namespace mcm {

namespace {

bool is_socket(const Fd& fd) {
    struct stat status{};
    return ::fstat(fd.get(), &status) == 0 && S_ISSOCK(status.st_mode);
}

} // namespace

Channel::Channel(Loop& loop, Fd fd, Handlers handlers, std::size_t read_size)
    : loop_(loop), fd_(std::move(fd)), handlers_(std::make_shared<Handlers>(std::move(handlers))),
      read_size_(read_size), is_socket_(is_socket(fd_)), watch_(loop, fd_.get(), [this] { on_ready(); }, {}) {
    int on = 1;
    if (!is_socket_)
        ::ioctl(fd_.get(), FIONBIO, &on); // a device that never blocks may not know the request
    await();
}

Channel::~Channel() {
    loop_.retire(std::move(handlers_));
}

/// It reads once in each turn of the loop until that would block, and only then waits. Asio's wait costs a system
/// call, and a busy peer has sent again by the time that the other channels have had their turn. Also, a named pipe
/// whose writer left before it was opened never becomes ready.
void Channel::await() {
    watch_.await({is_reading() && is_exhausted_, !unsent_.empty()});
    if ((is_reading() && !is_exhausted_) || (write_error_ != 0 && !write_error_told_))
        watch_.soon();
}

/// Calls one handler at most, and last, since that may destroy the channel.
void Channel::on_ready() {
    if (!unsent_.empty()) {
        unsent_.take(write(unsent_.view()));
        await();
        if (unsent_.empty() && write_error_ == 0 && handlers_->on_drained)
            return handlers_->on_drained();
    }
    if (write_error_ != 0 && !std::exchange(write_error_told_, true))
        end(write_error_);
    else if (is_reading())
        read();
}

void Channel::read() {
    static std::array<std::uint8_t, std::size_t{64} * 1024> buffer; // its bytes are handed over at once
    const std::size_t most = std::min(read_size_, buffer.size());
    const ssize_t size =
        is_socket_ ? ::recv(fd_.get(), buffer.data(), most, MSG_DONTWAIT) : ::read(fd_.get(), buffer.data(), most);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR))
        return end(size == 0 ? 0 : errno);
    is_exhausted_ = size < 0 && errno == EAGAIN;
    await();
    if (size > 0)
        handlers_->on_bytes(Bytes(buffer).first(static_cast<std::size_t>(size)));
}

void Channel::end(int error) {
    ended_ = true;
    await();
    if (handlers_->on_end)
        handlers_->on_end(error);
}

/// The number of bytes that are dealt with.
std::size_t Channel::write(Bytes bytes) {
    Bytes rest = bytes;
    while (!rest.empty()) {
        const ssize_t size = is_socket_ ? ::send(fd_.get(), rest.data(), rest.size(), MSG_DONTWAIT | MSG_NOSIGNAL)
                                        : ::write(fd_.get(), rest.data(), rest.size());
        if (size >= 0) {
            rest = rest.subspan(static_cast<std::size_t>(size));
        } else if (errno == EAGAIN) {
            break;
        } else if (errno != EINTR) {
            write_error_ = errno;
            rest = {};
        }
    }
    return bytes.size() - rest.size();
}

void Channel::send(Bytes bytes) {
    if (write_error_ != 0)
        return;
    if (unsent_.empty())
        bytes = bytes.subspan(write(bytes));
    if (!bytes.empty())
        unsent_.push(bytes);
    if (!bytes.empty() || write_error_ != 0)
        await();
}

void Channel::pause(bool paused) {
    if (std::exchange(paused_, paused) != paused)
        await();
}

} // namespace mcm
