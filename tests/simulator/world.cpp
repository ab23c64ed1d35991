#include "world.hpp"

#include "heap.hpp"

#include <algorithm>

namespace mcm::sim {

void World::at(Time when, std::function<void()> action) {
    const Heap::Owner owner(Heap::simulator);
    actions_.push({std::max(when, now_), actions_given_++, std::move(action)});
}

void World::repeat(Time first, std::function<Duration()> action) {
    at(first, [this, action = std::move(action)]() mutable {
        const Duration pause = action();
        repeat(now_ + pause, std::move(action));
    });
}

bool World::run_until(const std::function<bool()>& is_over) {
    // An ordinary site takes a hundredth of this.
    constexpr std::uint64_t most_actions = 3'000'000;
    const Heap::Owner owner(Heap::simulator);
    while (!is_over()) {
        if (actions_given_ > most_actions || actions_.empty())
            return false;
        now_ = actions_.top().when;
        const std::function<void()> action = std::move(actions_.top().run);
        actions_.pop();
        action();
    }
    return true;
}

void World::add_to_trace(std::string_view line) {
    const Heap::Owner owner(Heap::simulator);
    timeline.push_back(fmt::format("{:>8}  {}", seconds_text(now_), line));
}

void World::fail(const std::string& kind, const std::string& detail) {
    if (std::ranges::count(failures, kind, &Failure::kind) > 0)
        return;
    failures.push_back({kind, detail, now_});
    trace("FAILURE: {}: {}", kind, detail);
}

void World::reach(std::string_view name) {
    const Heap::Owner owner(Heap::simulator);
    reached.insert(name);
}

std::string seconds_text(Time time) {
    return fmt::format("{}.{:03}", time / 1s, time / 1ms % 1000);
}

} // namespace mcm::sim
