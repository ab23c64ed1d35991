#pragma once

#include "app/runtime/runtime.hpp"
#include "data/database/condition.hpp"

#include <map>

namespace mcm {

/// Holds what `read` reads to the condition of --expect or --until.
class Expectation {
public:
    /// With `waits`, it is met as soon as one pass has every value right.
    Expectation(Condition condition, bool waits) : condition_(std::move(condition)), waits_(waits) {}

    /// Announces the next value. They are numbered from 0. Throws StartError if the condition cannot apply to it.
    void add(std::string name, const Codec& codec);
    /// A null is a value that could not be read.
    void take(std::size_t index, std::uint64_t pass, const Value& value);

    bool ends_the_wait() const { return waits_ && is_met_; }
    /// Says which values are at fault, and ends the runtime with the exit status.
    int finish(Runtime& runtime) const;

private:
    struct Latest {
        std::string name;
        Codec codec;
        Value value{};
        bool holds = false;
    };

    Condition condition_;
    bool waits_;
    std::vector<Latest> values_;
    /// How many values have held in each recent pass. Links run at their own speeds, so passes overlap.
    std::map<std::uint64_t, std::size_t> held_in_pass_;
    bool is_met_ = false;
};

} // namespace mcm
