#pragma once

#include "trial.hpp"

namespace mcm::sim {

/// How many sites had each feature, and in how many each fault and output had an effect. One that none reached is
/// listed with 0, so that a dead branch shows.
class Coverage {
public:
    Coverage();

    void add(const Site& site, const Verdict& verdict);
    std::string text() const;

private:
    std::vector<std::pair<std::string_view, std::size_t>> counts_;
};

} // namespace mcm::sim
