#pragma once

#include "base/time.hpp"
#include "os/fd.hpp"

#include <functional>
#include <map>
#include <memory>
#include <vector>

namespace mcm {

/// The process's one event loop, on epoll. Each turn calls the handlers of the descriptors that are ready, then of
/// the timers that are due, then those that were asked for meanwhile. So a reply that came while the process was
/// held up is read before its timeout is judged.
class Loop {
public:
    /// Throws StartError.
    Loop();
    ~Loop();
    Loop(const Loop&) = delete;
    Loop& operator=(const Loop&) = delete;

    static Instant now() { return std::chrono::steady_clock::now(); }

    /// Runs handlers until stop is called. It may be run again.
    void run();
    void stop() { stopped_ = true; }

    /// Destroys `object` after the handler that is running has returned.
    void retire(std::shared_ptr<void> object) { retired_.push_back(std::move(object)); }

    /// Replaces any earlier handler of that signal.
    void on_signal(int signal, std::function<void()> handler);

    /// Runs blocking `work` on a thread of its own, and the handler that it returns on the loop. Nothing waits for
    /// the thread: if the loop has gone by then, the handler is dropped.
    void in_background(std::function<std::function<void()>()> work);

private:
    friend class Timer;
    friend class Watch;
    struct Task;
    struct Inbox;
    using Schedule = std::multimap<Instant, Task*>;

    void turn();
    bool arm_clock();
    void call_due();
    void call_posted();
    void read_inbox();

    Fd epoll_;
    /// A timerfd, since epoll's own timeout is in whole milliseconds.
    Fd clock_;
    Instant armed_ = never;
    Instant turn_time_{};
    Schedule schedule_;
    std::vector<std::shared_ptr<Task>> posted_;
    std::vector<std::shared_ptr<void>> retired_;
    std::shared_ptr<Inbox> inbox_;
    std::map<int, std::function<void()>> signal_handlers_;
    bool stopped_ = false;
};

/// Calls a handler at a time, and never after it has been destroyed.
class Timer {
public:
    Timer(Loop& loop, std::function<void()> handler);
    ~Timer();
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;

    /// Replaces the time; `never` cancels.
    void set(Instant when);

    /// Also calls the handler soon after the running one has returned, once however often it is asked.
    void soon();

private:
    friend class Watch;

    Loop& loop_;
    std::shared_ptr<Loop::Task> task_;
};

/// Calls a handler for as long as a descriptor is ready. The descriptor stays its owner's, and must outlive the
/// watch.
class Watch {
public:
    /// What to wait for. An error or a hang-up counts as either.
    struct Interest {
        bool readable;
        bool writable;
    };

    Watch(Loop& loop, int fd, std::function<void()> on_ready, Interest interest = {true, false});
    ~Watch() { await({}); }
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;

    void await(Interest interest);
    /// Calls the handler, ready or not.
    void soon() { timer_.soon(); }
    /// Does not call the handler for a while, though the descriptor stays readable.
    void rest(Duration span);

private:
    int fd_;
    std::uint32_t events_ = 0;
    bool resting_ = false;
    Timer timer_;
};

} // namespace mcm
