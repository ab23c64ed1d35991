#pragma once

#include "base/time.hpp"

#include <functional>
#include <memory>

namespace mcm {

/// A process's clock, timers and signals. SystemLoop is the real one; the simulator has its own, on a made-up
/// clock.
class Loop {
public:
    /// What a Timer is made of. It is shared, since its handler may destroy the timer.
    class Alarm {
    public:
        virtual ~Alarm() = default;
        virtual void set(Instant when) = 0;
        virtual void soon() = 0;
        /// The handler is never called again.
        virtual void cancel() = 0;
    };

    Loop() = default;
    virtual ~Loop() = default;
    Loop(const Loop&) = delete;
    Loop& operator=(const Loop&) = delete;

    virtual Instant now() const = 0;
    virtual WallTime wall_time() const = 0;
    /// The same as `now`, for an engine to call.
    std::function<Instant()> clock() const {
        return [this] { return now(); };
    }

    /// Runs handlers until stop is called. It may be run again.
    virtual void run() = 0;
    virtual void stop() = 0;

    /// Destroys `object` after the handler that is running has returned.
    virtual void retire(std::shared_ptr<void> object) = 0;

    /// Replaces any earlier handler of that signal.
    virtual void on_signal(int signal, std::function<void()> handler) = 0;

    virtual std::shared_ptr<Alarm> make_alarm(std::function<void()> handler) = 0;
};

/// Calls a handler at a time, and never after it has been destroyed. The handler may destroy it.
class Timer {
public:
    Timer(Loop& loop, std::function<void()> handler) : alarm_(loop.make_alarm(std::move(handler))) {}
    ~Timer() { alarm_->cancel(); }
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;

    /// Replaces the time; `never` cancels.
    void set(Instant when) { alarm_->set(when); }

    /// Also calls the handler soon after the running one has returned, once however often it is asked.
    void soon() { alarm_->soon(); }

private:
    std::shared_ptr<Loop::Alarm> alarm_;
};

} // namespace mcm
