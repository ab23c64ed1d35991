#include "io/loop/loop.hpp"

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
    struct Inbox {
        std::mutex mutex;
        asio::io_context* context = nullptr;
    };

    /// Other threads only post handlers, so descriptors need no locks.
    asio::io_context context{ASIO_CONCURRENCY_HINT_UNSAFE_IO};
    asio::executor_work_guard<asio::io_context::executor_type> work = asio::make_work_guard(context);
    asio::signal_set signals{context};
    std::map<int, std::function<void()>> signal_handlers;
    std::vector<std::shared_ptr<void>> retired;
    std::shared_ptr<Inbox> inbox = std::make_shared<Inbox>();

    void await_signal() {
        signals.async_wait([this](const asio::error_code& error, int signal) {
            if (error)
                return;
            await_signal();
            const auto handler = signal_handlers.at(signal); // a copy, since it may replace itself
            handler();
        });
    }

    void destroy_retired() {
        // What is destroyed may retire more.
        while (!retired.empty())
            std::exchange(retired, {});
    }
};

Loop::Loop() {
    try {
        state_ = std::make_unique<State>();
    } catch (const std::system_error& error) {
        throw StartError(fmt::format("cannot start the event loop: {}", error.code().message()));
    }
    state_->inbox->context = &state_->context;
    state_->await_signal();
}

Loop::~Loop() {
    state_->destroy_retired();
    const std::scoped_lock lock(state_->inbox->mutex);
    state_->inbox->context = nullptr;
}

void Loop::run() {
    state_->context.run();
    state_->context.restart();
}

void Loop::stop() {
    state_->context.stop();
}

void Loop::retire(std::shared_ptr<void> object) {
    if (state_->retired.empty())
        asio::post(state_->context, [this] { state_->destroy_retired(); });
    state_->retired.push_back(std::move(object));
}

void Loop::on_signal(int signal, std::function<void()> handler) {
    state_->signal_handlers[signal] = std::move(handler);
    state_->signals.add(signal);
}

void Loop::in_background(std::function<std::function<void()>()> work) {
    std::thread([inbox = state_->inbox, work = std::move(work)] {
        auto handler = work();
        const std::scoped_lock lock(inbox->mutex);
        if (inbox->context != nullptr)
            asio::post(*inbox->context, std::move(handler));
    }).detach();
}

asio::io_context& Loop::context() {
    return state_->context;
}

/// Shared with the handlers that Asio has queued, since cancelling does not take those back.
struct Timer::State : std::enable_shared_from_this<State> {
    using Clock = std::chrono::steady_clock;

    State(asio::io_context& context, std::function<void()> call) : timer(context), handler(std::move(call)) {}

    asio::basic_waitable_timer<Clock, asio::wait_traits<Clock>, asio::io_context::executor_type> timer;
    std::function<void()> handler;
    Instant wanted = never;
    Instant armed = never;
    /// Tells the latest wait from those that it has replaced.
    unsigned waits = 0;
    bool posted = false;
    bool alive = true;

    void arm() {
        armed = wanted;
        ++waits;
        if (armed == never) {
            timer.cancel();
            return;
        }
        timer.expires_at(armed);
        timer.async_wait([self = shared_from_this(), wait = waits](const asio::error_code& /*cancelled*/) {
            if (self->waits == wait)
                self->expire();
        });
    }

    void expire() {
        // A time that was put off is waited for even if it has passed by now. That takes a turn of the loop, in
        // which a reply that came in time is read first.
        if (wanted != armed)
            return arm();
        wanted = armed = never;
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
    if (when < armed || (when != armed && when > armed + 20ms))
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
