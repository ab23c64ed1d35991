#include "os/loop.hpp"

#include <array>
#include <atomic>
#include <csignal>
#include <fcntl.h>
#include <mutex>
#include <span>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <thread>

namespace mcm {

namespace {

/// Where a signal handler leaves its signal's number.
std::atomic<int> signal_pipe = -1;

void ring(int pipe, int signal) {
    const auto byte = static_cast<std::uint8_t>(signal);
    [[maybe_unused]] const ssize_t written = ::write(pipe, &byte, 1); // a full pipe wakes the loop anyway
}

extern "C" void note_signal(int signal) {
    const int error = errno;
    ring(signal_pipe, signal);
    errno = error;
}

void set_signal_action(int signal, void (*handler)(int)) {
    struct sigaction action{};
    action.sa_handler = handler;
    ::sigaction(signal, &action, nullptr);
}

bool control(const Fd& epoll, int operation, int fd, std::uint32_t events, void* task) {
    epoll_event event{events, {task}};
    return ::epoll_ctl(epoll.get(), operation, fd, &event) == 0;
}

} // namespace

/// The handler of a timer or a watch. It outlives its owner until the turn ends, so a handler may destroy its
/// owner.
struct Loop::Task {
    std::function<void()> handler;
    /// Its entry in the schedule, or the end.
    Schedule::iterator due;
    bool posted = false;
    bool alive = true;

    void call() const {
        if (alive)
            handler();
    }
};

/// What signal handlers and background threads share with the loop. A zero in the pipe stands for a thread.
struct Loop::Inbox {
    Fd reading;
    Fd writing;
    Task task;
    std::mutex mutex;
    std::vector<std::function<void()>> handlers;
};

Loop::Loop()
    : epoll_(::epoll_create1(EPOLL_CLOEXEC)), clock_(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC)),
      inbox_(std::make_shared<Inbox>()) {
    std::array<int, 2> ends{-1, -1};
    const bool has_pipe = ::pipe2(ends.data(), O_CLOEXEC | O_NONBLOCK) == 0;
    inbox_->reading = Fd(ends[0]);
    inbox_->writing = Fd(ends[1]);
    inbox_->task.handler = [this] { read_inbox(); };
    // The clock is edge-triggered, so that it never has to be read.
    if (!epoll_ || !clock_ || !has_pipe || !control(epoll_, EPOLL_CTL_ADD, ends[0], EPOLLIN, &inbox_->task) ||
        !control(epoll_, EPOLL_CTL_ADD, clock_.get(), EPOLLIN | EPOLLET, nullptr))
        throw StartError(fmt::format("cannot start the event loop: {}", error_text()));
}

Loop::~Loop() {
    for (const auto& entry : signal_handlers_)
        set_signal_action(entry.first, SIG_DFL);
    while (!retired_.empty() || !posted_.empty()) {
        std::exchange(posted_, {});
        std::exchange(retired_, {});
    }
}

void Loop::run() {
    while (!stopped_)
        turn();
    stopped_ = false;
}

void Loop::turn() {
    // What is destroyed may retire more.
    while (!retired_.empty())
        std::exchange(retired_, {});

    std::array<epoll_event, 256> events; // NOLINT(cppcoreguidelines-pro-type-member-init): the kernel fills it
    const bool may_sleep = posted_.empty() && arm_clock();
    const int count = ::epoll_wait(epoll_.get(), events.data(), events.size(), may_sleep ? -1 : 0);
    if (count < 0)
        return;
    if (!schedule_.empty())
        turn_time_ = now();
    // Readiness is by level, so the events that a stop leaves out are reported again.
    for (const epoll_event& event : std::span(events).first(static_cast<std::size_t>(count))) {
        if (event.data.ptr == nullptr)
            armed_ = never;
        else if (!stopped_)
            static_cast<Task*>(event.data.ptr)->call();
    }
    call_due();
    // One handler often asks for another. A few rounds save system calls, and more would hold up the descriptors.
    for (int round = 0; round < 3 && !posted_.empty(); ++round)
        call_posted();
}

/// False if a timer is due already.
bool Loop::arm_clock() {
    const Instant due = schedule_.empty() ? never : schedule_.begin()->first;
    // A busy link pushes its timeout a little further with every request. Arming costs a system call, so a clock
    // that is set slightly early is left to fire and be armed again.
    if (due >= armed_ && due - armed_ <= 20ms)
        return true;
    const Duration wait = due == never ? Duration::zero() : due - now();
    if (due != never && wait <= Duration::zero())
        return false;
    armed_ = due;
    // A wait of zero disarms it. time_t may have 32 bits, and a clock that fires early is armed again.
    const auto seconds = static_cast<std::time_t>(std::min<Duration>(wait, 24h * 365) / 1s);
    const itimerspec setting{.it_value = {seconds, static_cast<long>((wait % 1s).count())}};
    ::timerfd_settime(clock_.get(), 0, &setting, nullptr);
    return true;
}

void Loop::call_due() {
    while (!stopped_ && !schedule_.empty() && schedule_.begin()->first <= turn_time_) {
        Task& task = *schedule_.begin()->second;
        schedule_.erase(std::exchange(task.due, schedule_.end()));
        task.call();
    }
}

void Loop::call_posted() {
    std::size_t called = 0;
    for (const std::size_t count = posted_.size(); called < count && !stopped_; ++called) {
        Task& task = *posted_[called];
        task.posted = false;
        task.call();
    }
    posted_.erase(posted_.begin(), posted_.begin() + static_cast<std::ptrdiff_t>(called));
}

void Loop::read_inbox() {
    // One at a time, since a handler may stop the loop.
    std::uint8_t signal = 0;
    if (::read(inbox_->reading.get(), &signal, 1) != 1)
        return;
    std::function<void()> handler; // a copy, since a signal's may replace itself
    if (signal != 0) {
        handler = signal_handlers_.at(signal);
    } else {
        const std::scoped_lock lock(inbox_->mutex);
        handler = std::move(inbox_->handlers.front());
        inbox_->handlers.erase(inbox_->handlers.begin());
    }
    handler();
}

void Loop::on_signal(int signal, std::function<void()> handler) {
    signal_pipe = inbox_->writing.get();
    if (signal_handlers_.insert_or_assign(signal, std::move(handler)).second)
        set_signal_action(signal, note_signal);
}

void Loop::in_background(std::function<std::function<void()>()> work) {
    std::thread([inbox = inbox_, work = std::move(work)] {
        auto handler = work();
        const std::scoped_lock lock(inbox->mutex);
        inbox->handlers.push_back(std::move(handler));
        ring(inbox->writing.get(), 0);
    }).detach();
}

Timer::Timer(Loop& loop, std::function<void()> handler)
    : loop_(loop), task_(std::make_shared<Loop::Task>(Loop::Task{std::move(handler), loop.schedule_.end()})) {}

Timer::~Timer() {
    set(never);
    task_->alive = false;
    loop_.retire(std::move(task_));
}

void Timer::set(Instant when) {
    Loop::Schedule& schedule = loop_.schedule_;
    auto entry = task_->due != schedule.end() ? schedule.extract(std::exchange(task_->due, schedule.end()))
                                              : Loop::Schedule::node_type();
    if (when == never)
        return;
    // A time that has passed waits for the next turn, so that a handler which sets it again cannot hold the loop.
    when = std::max(when, loop_.turn_time_ + 1ns);
    if (entry)
        entry.key() = when;
    task_->due = entry ? schedule.insert(std::move(entry)) : schedule.emplace(when, task_.get());
}

void Timer::soon() {
    if (!std::exchange(task_->posted, true))
        loop_.posted_.push_back(task_);
}

Watch::Watch(Loop& loop, int fd, std::function<void()> on_ready, Interest interest)
    : fd_(fd), timer_(loop, [this, on_ready = std::move(on_ready)] {
          if (std::exchange(resting_, false))
              await({true, false});
          else
              on_ready();
      }) {
    await(interest);
}

void Watch::await(Interest interest) {
    const std::uint32_t events = (interest.readable ? EPOLLIN : 0U) | (interest.writable ? EPOLLOUT : 0U);
    if (events == events_)
        return;
    // epoll reports a hang-up whatever is asked for, so a descriptor of no interest leaves the set.
    const int operation = events == 0 ? EPOLL_CTL_DEL : events_ == 0 ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
    if (control(timer_.loop_.epoll_, operation, fd_, events, timer_.task_.get()) || events == 0)
        events_ = events;
    else
        timer_.set(Loop::now() + 10ms); // it cannot be watched, so its handler has to try
}

void Watch::rest(Duration span) {
    await({});
    resting_ = true;
    timer_.set(Loop::now() + span);
}

} // namespace mcm
