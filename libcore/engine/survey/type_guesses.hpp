#pragma once

#include "engine/survey/plausibility.hpp"

namespace mcm {

/// What one read of registers has given over time.
struct SampledRun {
    Address address;
    /// Oldest first, and all of one length.
    std::vector<WordBuffer> samples;
};

struct TypeGuess {
    Address address;
    Codec codec;
    /// For a person to weigh.
    std::string evidence;
};

/// A type for each register of one device's runs, in their order. A register that shows nothing stays u16. The
/// device is taken to have one order for all its values.
std::vector<TypeGuess> guess_types(std::span<const SampledRun> runs);

} // namespace mcm
