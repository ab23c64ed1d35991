#pragma once

#include "engine/master/poller.hpp"
#include "modules/mbp/memory.hpp"

#include <bitset>

namespace mcm::bp {

/// What the MVI56-MBP adds to a master port's list: enable codes that change live, event bits, and its own status
/// codes. Every command of the poller is continuous, and is active only while its enable code is 1.
class MbpCommandList {
public:
    /// Why the module cannot run a command, if it cannot.
    static Status fault_of(const Command& command, const Port& port);

    /// Call this when the poller is replaced. Marks the event commands that were running as failed.
    void forget_running(MbpMemory memory);
    /// Acts on the enable codes and the event bits as they are now.
    void follow(MbpMemory memory, Poller& poller, Instant now);
    void note_result(MbpMemory memory, const Port& port, std::size_t command, Status status);

private:
    void follow_event(MbpMemory memory, Poller& poller, std::size_t command);
    void finish(MbpMemory memory, std::size_t command, std::uint16_t status);

    /// The events that have fired and not yet ended.
    std::bitset<mbp::most_commands> running_;
};

} // namespace mcm::bp
