#pragma once

#include "dice.hpp"
#include "site.hpp"

#include <functional>
#include <queue>
#include <set>

namespace mcm::sim {

/// Something that must never happen.
struct Failure {
    /// The rule that was broken, and where that showed. Failures of one kind have the same text here.
    std::string kind;
    std::string detail;
    Time at{};
};

/// The made-up clock, all that waits on it, and what the run has shown so far.
class World {
public:
    World(std::uint64_t seed, bool traces) : dice_(seed), traces_(traces) {}

    Time now() const { return now_; }
    Dice& dice() { return dice_; }

    /// Actions of one time run in the order in which they were given.
    void at(Time when, std::function<void()> action);
    void after(Duration pause, std::function<void()> action) { at(now_ + pause, std::move(action)); }
    /// The action returns the pause until it runs again.
    void repeat(Time first, std::function<Duration()> action);
    /// An action may call this too, as a program's loop does while it ends. False if the run was given up.
    bool run_until(const std::function<bool()>& is_over);

    template <typename... Arguments>
    void trace(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
        if (traces_)
            add_to_trace(fmt::format(format, std::forward<Arguments>(arguments)...));
    }
    bool traces() const { return traces_; }

    /// Only the first of each kind is kept.
    void fail(const std::string& kind, const std::string& detail);
    /// Notes that a feature or a fault has had an effect. `name` must outlive the program.
    void reach(std::string_view name);

    std::vector<std::string> timeline;
    std::vector<Failure> failures;
    std::set<std::string_view> reached;

private:
    struct Action {
        Time when;
        std::uint64_t order;
        /// Mutable, so that it can be moved out of the queue.
        mutable std::function<void()> run;

        bool operator>(const Action& other) const {
            return std::pair(when, order) > std::pair(other.when, other.order);
        }
    };

    void add_to_trace(std::string_view line);

    Dice dice_;
    bool traces_;
    Time now_{};
    std::uint64_t actions_given_ = 0;
    std::priority_queue<Action, std::vector<Action>, std::greater<>> actions_;
};

/// "12.345".
std::string seconds_text(Time time);

} // namespace mcm::sim
