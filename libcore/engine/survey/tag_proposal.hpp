#pragma once

#include "data/records/record.hpp"
#include "engine/survey/type_guesses.hpp"

#include <map>

namespace mcm {

/// Keeps samples of what a configuration's read commands gave, and puts typed tags in their place.
class TagProposal {
public:
    /// Only a good read of 16-bit registers counts.
    void observe(std::size_t port, std::size_t command, const Transaction& transaction);
    /// The commands of which there are no samples stay.
    Config applied_to(Config config) const;

private:
    /// Evenly spread over all the different ones that were seen.
    struct Samples {
        SampledRun run;
        std::size_t seen = 0;
        std::size_t stride = 1;
    };

    void add_tags(std::size_t port_index, Port& port) const;

    /// By port and command.
    std::map<std::pair<std::size_t, std::size_t>, Samples> samples_;
    std::size_t words_reserved_ = 0;
};

} // namespace mcm
