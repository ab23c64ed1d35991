#include "os/channel.hpp"

#include <asio/io_context.hpp>
#include <asio/posix/basic_stream_descriptor.hpp>
#include <asio/post.hpp>

namespace mcm {

struct Channel::State {
    using Self = std::shared_ptr<State>;
    /// Naming the executor's type spares every operation a polymorphic one.
    using Descriptor = asio::posix::basic_stream_descriptor<asio::io_context::executor_type>;

    Descriptor descriptor;
    Handlers handlers;
    ByteBuffer buffer;
    ByteQueue unsent{};
    int write_error = 0;
    bool reading = false;
    bool paused = false;
    bool ended = false;

    static void read(Self self) {
        State& state = *self;
        if (state.reading || state.paused || state.ended || !state.handlers.on_bytes)
            return;
        state.reading = true;
        state.descriptor.async_read_some(
            asio::buffer(state.buffer),
            [self = std::move(self)](const asio::error_code& error, std::size_t size) mutable {
                if (!self->descriptor.is_open())
                    return;
                if (error)
                    return self->end(error == asio::error::eof ? 0 : error.value());
                self->handlers.on_bytes(Bytes(self->buffer).first(size));
                // Asio tries each read at once. After other channels' turn, that is seldom in vain. But a channel
                // that is alone has nobody to wait for, and a turn of the loop would cost a system call.
                static const State* last = nullptr;
                const auto executor = self->descriptor.get_executor();
                const bool is_alone = std::exchange(last, self.get()) == self.get();
                auto next = [self = std::move(self)]() mutable {
                    self->reading = false;
                    read(std::move(self));
                };
                if (is_alone)
                    next();
                else
                    asio::post(executor, std::move(next));
            });
    }

    void end(int error) {
        ended = true;
        if (descriptor.is_open() && handlers.on_end)
            handlers.on_end(error);
    }

    /// The number of bytes that are dealt with.
    static std::size_t write(const Self& self, Bytes bytes) {
        std::size_t written = 0;
        while (written < bytes.size()) {
            asio::error_code error;
            written += self->descriptor.write_some(asio::buffer(&bytes[written], bytes.size() - written), error);
            if (error == asio::error::would_block) {
                await_room(self);
                break;
            }
            if (error && error != asio::error::interrupted) {
                self->write_error = error.value();
                asio::post(self->descriptor.get_executor(), [self] { self->end(self->write_error); });
                return bytes.size();
            }
        }
        return written;
    }

    static void await_room(const Self& self) {
        self->descriptor.async_wait(Descriptor::wait_write, [self](const asio::error_code& /*error*/) {
            if (!self->descriptor.is_open())
                return;
            self->unsent.take(write(self, self->unsent.view()));
            if (self->unsent.empty() && self->write_error == 0 && self->handlers.on_drained)
                self->handlers.on_drained();
        });
    }
};

Channel::Channel(Loop& loop, Fd fd, Handlers handlers, std::size_t read_size) {
    ByteBuffer buffer(handlers.on_bytes ? read_size : 0);
    state_ = std::make_shared<State>(
        State{{loop.context().get_executor(), fd.release()}, std::move(handlers), std::move(buffer)});
    asio::error_code ignored; // a device that never blocks may not know the request
    static_cast<void>(state_->descriptor.non_blocking(true, ignored));
    State::read(state_);
}

Channel::~Channel() {
    state_->ended = true;
    asio::error_code ignored;
    static_cast<void>(state_->descriptor.close(ignored));
}

void Channel::send(Bytes bytes) {
    if (state_->write_error != 0)
        return;
    if (state_->unsent.empty())
        bytes = bytes.subspan(State::write(state_, bytes));
    if (!bytes.empty())
        state_->unsent.push(bytes);
}

std::size_t Channel::backlog() const {
    return state_->unsent.size();
}

int Channel::write_error() const {
    return state_->write_error;
}

void Channel::pause(bool paused) {
    if (std::exchange(state_->paused, paused) && !paused)
        State::read(state_);
}

} // namespace mcm
