#pragma once

#include "os/loop.hpp"

namespace mcm {

/// Calls a handler whenever a descriptor can be read, for those that need more than read(2). The descriptor stays
/// its owner's, and must outlive the watch.
class Watch {
public:
    Watch(Loop& loop, int fd, std::function<void()> on_readable);
    ~Watch();
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;

    /// From within the handler: do not call it again for a while, though the descriptor stays readable.
    void rest(Duration span);

private:
    struct State;
    std::shared_ptr<State> state_;
};

} // namespace mcm
