#pragma once

#include "protocol/modbus/address.hpp"
#include "protocol/modbus/status.hpp"

#include <functional>

namespace mcm {

/// Says when a link or one of its units fails, and when it is back, once for each change.
class LinkHealth {
public:
    /// `say` gets text such as "unit 7 is back".
    void note(Unit unit, const Outcome& outcome, const std::function<void(const std::string&)>& say) {
        const bool link_failed =
            outcome.status == Status::cannot_connect || outcome.status == Status::connection_lost;
        if (std::exchange(link_failed_, link_failed) != link_failed)
            say(link_failed ? "the link failed: " + outcome.error : "the link is back");
        const bool unit_failed = !outcome.unit_answered();
        if (link_failed || failed_units_[number(unit)] == unit_failed)
            return;
        failed_units_[number(unit)] = unit_failed;
        say(unit_failed ? fmt::format("unit {} failed: {}", number(unit), outcome.error)
                        : fmt::format("unit {} is back", number(unit)));
    }

private:
    bool link_failed_ = false;
    UnitSet failed_units_;
};

} // namespace mcm
