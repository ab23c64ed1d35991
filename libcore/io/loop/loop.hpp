#pragma once

#include "base/time.hpp"

#include <functional>
#include <memory>

namespace asio {
class io_context;
}

namespace mcm {

/// The process's one event loop, on Asio, which stays out of the headers since it is slow to compile. Each turn
/// calls the handlers of the descriptors that are ready, and then those of the timers that are due. So a reply that
/// came while the process was held up is read before its timeout is judged.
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
    void stop();

    /// Destroys `object` after the handler that is running has returned.
    void retire(std::shared_ptr<void> object);

    /// Replaces any earlier handler of that signal.
    void on_signal(int signal, std::function<void()> handler);

    /// Runs blocking `work` on a thread of its own, and the handler that it returns on the loop. Nothing waits for
    /// the thread: if the loop has gone by then, the handler is dropped.
    void in_background(std::function<std::function<void()>()> work);

    asio::io_context& context();

private:
    struct State;
    std::unique_ptr<State> state_;
};

/// Calls a handler at a time, and never after it has been destroyed. The handler may destroy it.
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
    struct State;
    std::shared_ptr<State> state_;
};

} // namespace mcm
