#pragma once

#include "config/model/status_block.hpp"
#include "modules/mbp/memory.hpp"
#include "protocol/modbus_plus/node.hpp"

namespace mcm::bp {

/// The MVI56-MBP's global data in both directions, and the status words of its node.
class MbpNetwork {
public:
    static constexpr std::size_t status_words = 30;

    /// Starts every timeout anew.
    void start(Instant now);

    void take_global(MbpMemory memory, const plus::Member& member, Instant now);
    /// Hands the node the global output, as often as the configuration says.
    void offer_global(MbpMemory memory, plus::Node& node, Instant now);
    /// True if global output went with the token.
    bool note_passed(MbpMemory memory, Instant now);

    /// Brings the timeouts and the status words up to date. `node` is null for a module that is on no segment.
    void refresh(MbpMemory memory, plus::Node* node, const BlockCounters& blocks, Instant now) const;

private:
    std::array<Instant, mbp::most_devices> heard_{};
    Instant sent_{};
    Instant next_offer_{};
};

} // namespace mcm::bp
