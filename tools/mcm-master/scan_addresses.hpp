#pragma once

#include "app/host/blocking_client.hpp"
#include "engine/survey/decodings.hpp"

namespace mcm {

struct AddressScan {
    /// Without any, the usual ones are searched for what is sought.
    std::vector<AddressRange> ranges;
    std::optional<Sought> sought;
    bool as_template = false;
    bool all_pairs = false;
    /// The port that reaches the unit, for a file that polls a match.
    Port port{};
};

/// Prints what the unit has in the ranges. False if that is nothing, or the scan broke off. With `adapts`, the
/// timeout shortens once the device's pace is known, unless it refuses holes outright.
bool scan_addresses(Runtime& runtime, BlockingClient& client, Unit unit, const AddressScan& scan, bool adapts);

} // namespace mcm
