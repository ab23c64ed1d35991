#include "os/watch.hpp"

#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>

namespace mcm {

struct Watch::State : std::enable_shared_from_this<State> {
    State(Loop& loop, int fd, std::function<void()> handler)
        : descriptor(loop.context(), fd), on_readable(std::move(handler)), resume(loop, [this] { wait(); }) {}

    asio::posix::stream_descriptor descriptor;
    std::function<void()> on_readable;
    Timer resume;
    bool resting = false;

    void wait() {
        resting = false;
        if (!descriptor.is_open())
            return;
        descriptor.async_wait(asio::posix::descriptor_base::wait_read,
                              [self = shared_from_this()](const asio::error_code& error) {
                                  if (error || !self->descriptor.is_open())
                                      return;
                                  self->on_readable();
                                  if (!self->resting)
                                      self->wait();
                              });
    }
};

Watch::Watch(Loop& loop, int fd, std::function<void()> on_readable)
    : state_(std::make_shared<State>(loop, fd, std::move(on_readable))) {
    state_->wait();
}

Watch::~Watch() {
    state_->descriptor.release();
}

void Watch::rest(Duration span) {
    state_->resting = true;
    state_->resume.set(Loop::now() + span);
}

} // namespace mcm
