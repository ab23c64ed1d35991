#include "io/loop/watch.hpp"

#include "io/files/fd.hpp"
#include "io/loop/system_loop.hpp"

#include <asio/io_context.hpp>
#include <asio/posix/basic_stream_descriptor.hpp>

#include <fcntl.h>

namespace mcm {

/// Shared with the handlers that Asio has queued, since cancelling does not take those back.
struct Watch::State : std::enable_shared_from_this<State> {
    /// Naming the executor's type spares every wait a polymorphic one.
    using Descriptor = asio::posix::basic_stream_descriptor<asio::io_context::executor_type>;

    struct Direction {
        Descriptor::wait_type type;
        bool is_wanted = false;
        bool is_awaited = false;
    };

    State(Loop& loop, int watched, std::function<void()> handler)
        : descriptor(SystemLoop::of(loop).context()), fd(watched), on_ready(std::move(handler)) {}

    Descriptor descriptor;
    int fd;
    Fd duplicate;
    std::function<void()> on_ready;
    Direction reading{Descriptor::wait_read};
    Direction writing{Descriptor::wait_write};

    /// False if the descriptor cannot be watched.
    bool open() {
        asio::error_code error;
        // The kernel takes each descriptor once, so a second watch needs one of its own.
        if (descriptor.assign(fd, error) == asio::error_code(EEXIST, asio::system_category())) {
            duplicate = Fd(::fcntl(fd, F_DUPFD_CLOEXEC, 0));
            static_cast<void>(descriptor.assign(duplicate.get(), error));
        }
        if (error)
            return false;
        // Asio sets O_NONBLOCK, once, before it waits. Waiting does not need it, and the shell may share the flag.
        const int flags = ::fcntl(fd, F_GETFL);
        static_cast<void>(descriptor.native_non_blocking(true, error));
        if ((flags & O_NONBLOCK) == 0)
            ::fcntl(fd, F_SETFL, flags);
        return true;
    }

    void wait(Direction& direction) {
        if (!direction.is_wanted || std::exchange(direction.is_awaited, true))
            return;
        // The one error that reaches a watch that is still wanted says that this is a regular file.
        descriptor.async_wait(direction.type,
                              [self = shared_from_this(), &direction](const asio::error_code& /*error*/) {
                                  if (direction.is_wanted)
                                      self->on_ready();
                                  direction.is_awaited = false;
                                  self->wait(direction);
                              });
    }
};

Watch::Watch(Loop& loop, int fd, std::function<void()> on_ready, Interest interest)
    : loop_(loop), state_(std::make_shared<State>(loop, fd, std::move(on_ready))), timer_(loop, [this] {
          const auto state = state_;
          await({state->reading.is_wanted, state->writing.is_wanted});
          state->on_ready();
      }) {
    await(interest);
}

Watch::~Watch() {
    state_->reading.is_wanted = state_->writing.is_wanted = false;
    state_->descriptor.release();
}

void Watch::await(Interest interest) {
    state_->reading.is_wanted = interest.readable;
    state_->writing.is_wanted = interest.writable;
    if (!interest.readable && !interest.writable)
        return;
    if (!state_->descriptor.is_open() && !state_->open())
        return timer_.set(loop_.now() + 10ms); // its handler has to try
    state_->wait(state_->reading);
    state_->wait(state_->writing);
}

} // namespace mcm
