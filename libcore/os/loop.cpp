#include "os/loop.hpp"

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>

#include <map>
#include <mutex>
#include <thread>

namespace mcm {

struct Loop::State {
    /// What background threads know of the loop.
    struct SharedContext {
        std::mutex mutex;
        asio::io_context* context = nullptr;
    };

    asio::io_context context{1};
    asio::executor_work_guard<asio::io_context::executor_type> work = asio::make_work_guard(context);
    asio::signal_set signals{context};
    std::map<int, std::function<void()>> signal_handlers;
    std::shared_ptr<SharedContext> shared = std::make_shared<SharedContext>();

    void await_signal() {
        signals.async_wait([this](const asio::error_code& error, int signal) {
            if (error)
                return;
            await_signal();
            const auto handler = signal_handlers.at(signal); // a copy, since it may replace itself
            handler();
        });
    }
};

Loop::Loop() : state_(std::make_unique<State>()) {
    state_->shared->context = &state_->context;
    state_->await_signal();
}

Loop::~Loop() {
    const std::scoped_lock lock(state_->shared->mutex);
    state_->shared->context = nullptr;
}

void Loop::run() {
    asio::io_context& context = state_->context;
    context.run();
    context.restart();
}

void Loop::stop() {
    state_->context.stop();
}

void Loop::retire(std::shared_ptr<void> object) {
    asio::post(state_->context, [object = std::move(object)] {});
}

void Loop::on_signal(int signal, std::function<void()> handler) {
    state_->signal_handlers[signal] = std::move(handler);
    state_->signals.add(signal);
}

void Loop::in_background(std::function<std::function<void()>()> work) {
    std::thread([shared = state_->shared, work = std::move(work)] {
        auto handler = work();
        const std::scoped_lock lock(shared->mutex);
        if (shared->context != nullptr)
            asio::post(*shared->context, std::move(handler));
    }).detach();
}

asio::io_context& Loop::context() {
    return state_->context;
}

struct Timer::State : std::enable_shared_from_this<State> {
    State(asio::io_context& context, std::function<void()> call) : timer(context), handler(std::move(call)) {}

    asio::steady_timer timer;
    std::function<void()> handler;
    Instant wanted = never;
    Instant armed = never;
    bool posted = false;
    bool alive = true;

    void arm() {
        armed = wanted;
        if (armed == never) {
            timer.cancel();
            return;
        }
        timer.expires_at(armed);
        timer.async_wait([self = shared_from_this(), due = armed](const asio::error_code& error) {
            if (!error && self->armed == due)
                self->expire();
        });
    }

    void expire() {
        if (wanted > Loop::now())
            return arm();
        wanted = armed = never;
        if (alive)
            handler();
    }
};

Timer::Timer(Loop& loop, std::function<void()> handler)
    : state_(std::make_shared<State>(loop.context(), std::move(handler))) {}

// NOLINTNEXTLINE(bugprone-exception-escape): cancelling a timer cannot fail
Timer::~Timer() {
    state_->alive = false;
    set(never);
}

void Timer::set(Instant when) {
    state_->wanted = when;
    // A busy link pushes its timeout a little further with every request. Arming costs a system call, so a timer
    // that is set slightly early is left to fire and be armed again.
    const Instant armed = state_->armed;
    if (when != armed && (when < armed || when - armed > 20ms))
        state_->arm();
}

void Timer::soon() {
    if (std::exchange(state_->posted, true))
        return;
    asio::post(state_->timer.get_executor(), [self = state_] {
        self->posted = false;
        if (self->alive)
            self->handler();
    });
}

} // namespace mcm
