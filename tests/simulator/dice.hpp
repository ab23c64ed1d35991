#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <vector>

namespace mcm::sim {

/// SplitMix64. The standard distributions differ between libraries, and a seed must mean one thing everywhere.
class Dice {
public:
    explicit Dice(std::uint64_t seed) : state_(seed) {}

    std::uint64_t next() {
        std::uint64_t bits = state_ += 0x9E3779B97F4A7C15U;
        bits = (bits ^ bits >> 30U) * 0xBF58476D1CE4E5B9U;
        bits = (bits ^ bits >> 27U) * 0x94D049BB133111EBU;
        return bits ^ bits >> 31U;
    }

    std::size_t below(std::size_t end) { return static_cast<std::size_t>(next() % end); }
    int between(int least, int most) {
        return least + static_cast<int>(below(static_cast<std::size_t>(most - least) + 1));
    }
    bool percent(int chance) { return between(1, 100) <= chance; }

    template <typename T>
    T pick(std::initializer_list<T> choices) {
        return choices.begin()[below(choices.size())];
    }
    template <typename T>
    T pick(const std::vector<T>& choices) {
        return choices[below(choices.size())];
    }

private:
    std::uint64_t state_;
};

/// One of the candidates, which stays the same when others are taken away, so that a shrunk site has the same
/// events.
template <typename T, typename Identify>
T stable_pick(const std::vector<T>& candidates, std::size_t choice, Identify identify) {
    return std::ranges::min(candidates, {},
                            [&](const T& each) { return Dice(choice << 16U | identify(each)).next(); });
}

} // namespace mcm::sim
