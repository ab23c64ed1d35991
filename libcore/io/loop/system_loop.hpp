#pragma once

#include "io/loop/loop.hpp"

namespace asio {
class io_context;
}

namespace mcm {

/// The event loop on Asio, which stays out of the headers since it is slow to compile. Each turn calls the handlers
/// of the descriptors that are ready, and then those of the timers that are due. So a reply that came while the
/// process was held up is read before its timeout is judged.
class SystemLoop final : public Loop {
public:
    /// Throws StartError.
    SystemLoop();
    ~SystemLoop() override;
    SystemLoop(const SystemLoop&) = delete;
    SystemLoop& operator=(const SystemLoop&) = delete;

    /// For what has a real descriptor or thread, and so can run on no other loop.
    static SystemLoop& of(Loop& loop) { return dynamic_cast<SystemLoop&>(loop); }

    Instant now() const override { return std::chrono::steady_clock::now(); }
    WallTime wall_time() const override { return std::chrono::system_clock::now(); }
    void run() override;
    void stop() override;
    void retire(std::shared_ptr<void> object) override;
    void on_signal(int signal, std::function<void()> handler) override;
    std::shared_ptr<Alarm> make_alarm(std::function<void()> handler) override;

    /// Runs blocking `work` on a thread of its own, and the handler that it returns on the loop. Nothing waits for
    /// the thread: if the loop has gone by then, the handler is dropped.
    void in_background(std::function<std::function<void()>()> work);

    asio::io_context& context();

private:
    struct State;
    std::unique_ptr<State> state_;
};

} // namespace mcm
