#include "io/loop/system_loop.hpp"

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>

#include <map>
#include <mutex>
#include <thread>

namespace mcm {
namespace {

/// Shared with the handlers that Asio has queued, since cancelling does not take those back.
class SystemAlarm final : public Loop::Alarm, public std::enable_shared_from_this<SystemAlarm> {
public:
    SystemAlarm(asio::io_context& context, std::function<void()> handler)
        : timer_(context), handler_(std::move(handler)) {}

    void set(Instant when) override {
        wanted_ = when;
        // A busy link pushes its timeout a little further with every request. Arming costs a system call, so a
        // timer that is set slightly early is left to fire and be armed again.
        if (when < armed_ || (when != armed_ && when > armed_ + 20ms))
            arm();
    }

    void soon() override {
        if (std::exchange(posted_, true))
            return;
        asio::post(timer_.get_executor(), [self = shared_from_this()] {
            self->posted_ = false;
            if (!self->cancelled_)
                self->handler_();
        });
    }

    void cancel() override {
        cancelled_ = true;
        set(never);
    }

private:
    using Clock = std::chrono::steady_clock;

    void arm() {
        armed_ = wanted_;
        ++waits_;
        if (armed_ == never) {
            timer_.cancel();
            return;
        }
        timer_.expires_at(armed_);
        timer_.async_wait([self = shared_from_this(), wait = waits_](const asio::error_code& /*cancelled*/) {
            if (self->waits_ == wait)
                self->expire();
        });
    }

    void expire() {
        // A time that was put off is waited for even if it has passed by now. That takes a turn of the loop, in
        // which a reply that came in time is read first.
        if (wanted_ != armed_)
            return arm();
        wanted_ = armed_ = never;
        handler_();
    }

    asio::basic_waitable_timer<Clock, asio::wait_traits<Clock>, asio::io_context::executor_type> timer_;
    std::function<void()> handler_;
    Instant wanted_ = never;
    Instant armed_ = never;
    /// Tells the latest wait from those that it has replaced.
    unsigned waits_ = 0;
    bool posted_ = false;
    bool cancelled_ = false;
};

} // namespace

struct SystemLoop::State {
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

SystemLoop::SystemLoop() {
    try {
        state_ = std::make_unique<State>();
    } catch (const std::system_error& error) {
        throw StartError(fmt::format("cannot start the event loop: {}", error.code().message()));
    }
    state_->inbox->context = &state_->context;
    state_->await_signal();
}

SystemLoop::~SystemLoop() {
    state_->destroy_retired();
    const std::scoped_lock lock(state_->inbox->mutex);
    state_->inbox->context = nullptr;
}

void SystemLoop::run() {
    state_->context.run();
    state_->context.restart();
}

void SystemLoop::stop() {
    state_->context.stop();
}

void SystemLoop::retire(std::shared_ptr<void> object) {
    if (state_->retired.empty())
        asio::post(state_->context, [this] { state_->destroy_retired(); });
    state_->retired.push_back(std::move(object));
}

void SystemLoop::on_signal(int signal, std::function<void()> handler) {
    state_->signal_handlers[signal] = std::move(handler);
    state_->signals.add(signal);
}

void SystemLoop::in_background(std::function<std::function<void()>()> work) {
    std::thread([inbox = state_->inbox, work = std::move(work)] {
        auto handler = work();
        const std::scoped_lock lock(inbox->mutex);
        if (inbox->context != nullptr)
            asio::post(*inbox->context, std::move(handler));
    }).detach();
}

asio::io_context& SystemLoop::context() {
    return state_->context;
}

std::shared_ptr<Loop::Alarm> SystemLoop::make_alarm(std::function<void()> handler) {
    return std::make_shared<SystemAlarm>(state_->context, std::move(handler));
}

} // namespace mcm
