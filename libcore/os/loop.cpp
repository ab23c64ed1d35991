#include "os/loop.hpp"

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>

#include <sched.h>

#include <map>
#include <mutex>
#include <thread>

namespace mcm {

namespace {

bool has_several_processors() {
    cpu_set_t allowed{};
    return ::sched_getaffinity(0, sizeof allowed, &allowed) == 0 && CPU_COUNT(&allowed) > 1;
}

} // namespace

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

    /// Going to sleep and being woken takes longer than a peer on this machine needs to answer. So while work comes
    /// back that quickly, the loop looks for it a moment longer. After a miss it does not for a while, and never
    /// where it would keep the peer from the only processor.
    static constexpr Duration moment = 100us;
    static constexpr int brisk_enough = 8;
    const bool may_linger = has_several_processors();
    int brisk_wakes = 0;

    bool linger() {
        if (!may_linger || brisk_wakes < brisk_enough)
            return false;
        for (const Instant end = now() + moment; now() < end && !context.stopped();)
            if (context.poll() > 0)
                return true;
        brisk_wakes = 0;
        return false;
    }

    void sleep() {
        const Instant start = now();
        context.run_one();
        brisk_wakes = now() - start < 2 * moment ? std::min(brisk_wakes + 1, brisk_enough) : 0;
    }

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
    while (!context.stopped()) {
        context.poll();
        if (!state_->linger())
            state_->sleep();
    }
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
