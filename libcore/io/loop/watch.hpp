#pragma once

#include "io/loop/loop.hpp"

namespace mcm {

/// Calls a handler for as long as a descriptor is ready, which a regular file always is. The descriptor stays its
/// owner's, keeps its flags, and must outlive the watch. The handler may destroy the watch.
class Watch {
public:
    /// What to wait for. An error or a hang-up counts as either.
    struct Interest {
        bool readable;
        bool writable;
    };

    Watch(Loop& loop, int fd, std::function<void()> on_ready, Interest interest = {true, false});
    ~Watch();
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;

    void await(Interest interest);
    /// Calls the handler, ready or not.
    void soon() { timer_.soon(); }

private:
    struct State;
    Loop& loop_;
    std::shared_ptr<State> state_;
    Timer timer_;
};

} // namespace mcm
