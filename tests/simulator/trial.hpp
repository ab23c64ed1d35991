#pragma once

#include "world.hpp"

namespace mcm::sim {

struct Verdict {
    std::vector<Failure> failures;
    /// The features and faults that had an effect.
    std::set<std::string_view> reached;
    /// Empty unless it was asked for.
    std::vector<std::string> timeline;
};

/// Runs a site's programs through its events, waits until all is calm, and looks at every value once more.
Verdict run_trial(const Site& site, bool traces);

/// The smallest site found that still has a failure of that kind.
Site shrink(Site site, const std::string& kind);

} // namespace mcm::sim
