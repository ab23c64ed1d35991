#pragma once

#include "world.hpp"

#include <deque>

namespace mcm::sim {

/// Judges the served words that belong to no device: constants, signals, and those that clients keep there.
class WordJudge {
public:
    struct Write {
        std::size_t place = 0;
        int value = 0;
        Time asked{};
        std::optional<Time> acknowledged{};
        bool was_refused = false;
        /// A record of it has been printed, or none is owed.
        bool is_recorded = false;
    };

    WordJudge(World& world, const Site& site) : world_(world), site_(site) { forget(); }

    /// A write of a value that no other has had. It lives as long as the judge.
    Write& give(std::size_t place);
    void shown(const Window& window, std::optional<int> value, Time asked);
    void recorded(int value);

    /// The program has started with nothing in its tables.
    void forget();
    /// It was killed, and records that its reader had not taken are lost.
    void excuse_records();
    /// Once all is quiet: each write that was acknowledged has been printed.
    void check_records();

private:
    bool may_show(std::size_t place, int value, Time asked) const;

    World& world_;
    const Site& site_;
    std::deque<Write> writes_;
    int last_value_ = 40000;
};

} // namespace mcm::sim
