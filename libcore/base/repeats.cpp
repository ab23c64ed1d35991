#include "base/repeats.hpp"

#include <algorithm>
#include <utility>
#include <vector>

namespace mcm {

void RepeatFilter::offer(std::string_view message, std::string_view kind, Instant now) {
    constexpr std::size_t most_kinds = 20'000;
    if (now >= period_end_ || tallies_.size() >= most_kinds) {
        end_period();
        period_end_ = now + period;
    }
    Tally& tally = tallies_[std::string(kind)];
    if (++tally.count <= most_said)
        return say_(message);
    tally.last = message;
    tally.sequence = ++sequence_;
    any_counted_ = true;
}

void RepeatFilter::end_period() {
    // In the order in which they last came, so that of "failed" and "is back" the true one stands last.
    std::map<std::size_t, const Tally*> counted;
    for (const auto& [kind, tally] : tallies_)
        if (tally.count > most_said)
            counted.emplace(tally.sequence, &tally);
    for (const auto& [sequence, tally] : counted)
        say_(tally->count == most_said + 1
                 ? tally->last
                 : fmt::format("{} (the last of {} more like it)", tally->last, tally->count - most_said));
    tallies_.clear();
    any_counted_ = false;
}

} // namespace mcm
