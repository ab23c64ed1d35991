#pragma once

#include "base/bytes.hpp"
#include "base/time.hpp"

#include <array>
#include <random>

namespace mcm {

enum class Fault : std::uint8_t { drop, delay, split, noise, bad_crc, wrong_unit, exception, disconnect };

inline constexpr std::array<std::string_view, 8> fault_names{"drop",    "delay",      "split",     "noise",
                                                             "bad-crc", "wrong-unit", "exception", "disconnect"};

struct FaultRule {
    Fault fault;
    double probability = 1;
};

/// "drop" or "drop:0.1"; a percentage is taken too.
Result<FaultRule> parse_fault(std::string_view text);

/// Decides which replies go wrong. The same seed and the same requests give the same faults.
class Faults {
public:
    Faults(std::vector<FaultRule> rules, std::uint64_t seed, Duration delay)
        : rules_(std::move(rules)), random_(seed), delay_(delay) {}

    /// Of the rules that strike, the first.
    std::optional<Fault> draw();

    /// From 0 to `bound` - 1.
    std::size_t below(std::size_t bound) { return static_cast<std::size_t>(random_() % bound); }

    /// How late a delayed reply is, and how long a disconnected serial port stays deaf.
    Duration delay() const { return delay_; }

private:
    std::vector<FaultRule> rules_;
    std::mt19937_64 random_;
    Duration delay_;
};

} // namespace mcm
