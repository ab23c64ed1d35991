#pragma once

#include "config/model/model.hpp"

namespace mcm {

/// The least and greatest value of a tag's signal. A counter may have no greatest.
std::pair<double, std::optional<double>> signal_range(const Tag& tag);

/// The signal's value so long after the start, rounded if the tag holds only whole numbers. It needs no earlier
/// value.
double signal_at(const Tag& tag, Duration elapsed);

} // namespace mcm
