#pragma once

#include "engine/gateway/station.hpp"

namespace mcm {

/// Each keeps less than the one before it; docs/architecture.md has the table.
enum class Boot : std::uint8_t { reload, warm, cold };

/// Holds the station in use, and carries what a boot keeps from one station to the next. A module may go through
/// several stations in one boot, so the last station that ran is kept until another runs.
class Handover {
public:
    /// There is none before the first `replace`, nor between a cold boot's `begin` and the next.
    Station& station() { return *current_; }
    bool empty() const { return !current_; }

    // The steps of a boot, in order. Links may use the old station until `complete`.
    void begin(Boot kind);
    void replace(std::unique_ptr<Station> fresh);
    /// The station's ports have opened.
    void complete();

    /// Reports as cancelled whatever waits to be sent.
    void cancel_waiting(std::string_view why);

private:
    std::unique_ptr<Station> current_;
    std::unique_ptr<Station> last_run_;
    bool current_has_run_ = false;
    bool keeps_queues_ = true;
};

} // namespace mcm
