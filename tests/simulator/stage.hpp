#pragma once

#include "network.hpp"
#include "value_judge.hpp"
#include "word_judge.hpp"

namespace mcm::sim {

/// What all the parties to one run share.
struct Stage {
    Stage(const Site& first, bool traces) : site(first), world(first.seed, traces) {}

    /// Which point a tag led to at a time. Empty if a reload moved it up to `margin` before then.
    std::optional<std::size_t> point_of(std::size_t tag, Time time, Duration margin) const {
        std::size_t point = site.tags[tag].point;
        for (std::size_t index = changes.size(); index-- > 0;) {
            const auto& change = changes[index];
            if (change.before.tags[tag].point == point || time > change.at + margin)
                continue;
            if (time >= change.at)
                return std::nullopt;
            point = change.before.tags[tag].point;
        }
        return point;
    }

    /// A reload that took effect.
    struct Change {
        Time at;
        Site before;
    };

    /// As the running programs have it.
    Site site;
    std::vector<Change> changes;
    /// When a program last ended, started or was told to reload.
    Time last_upheaval{};

    World world;
    Network network{world, site.splits_packets};
    Truth truth{site};
    WriteJudge writes{world, site, truth};
    ValueJudge values{world, site, truth, writes};
    WordJudge words{world, site};
};

} // namespace mcm::sim
