#pragma once

#include "base/time.hpp"

#include <functional>
#include <map>
#include <string>

namespace mcm {

/// Keeps messages that come again and again from flooding a log. Of each kind, the first few in a period are passed
/// on. The rest are counted, and the last of them is passed on with that count when the period ends.
class RepeatFilter {
public:
    static constexpr std::size_t most_said = 5;
    static constexpr Duration period = 10s;

    explicit RepeatFilter(std::function<void(std::string_view)> say) : say_(std::move(say)) {}

    void offer(std::string_view message, std::string_view kind, Instant now);
    /// When `end_period` is next due. Never, unless something has been counted.
    Instant wake() const { return any_counted_ ? period_end_ : never; }
    void end_period();

private:
    struct Tally {
        std::size_t count = 0;
        std::string last;
        /// When the last came, among all the messages.
        std::size_t sequence = 0;
    };

    std::function<void(std::string_view)> say_;
    std::map<std::string, Tally, std::less<>> tallies_;
    Instant period_end_{};
    std::size_t sequence_ = 0;
    bool any_counted_ = false;
};

} // namespace mcm
