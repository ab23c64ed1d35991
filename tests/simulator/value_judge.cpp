#include "value_judge.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>

namespace mcm::sim {

Duration ValueJudge::age_limit(std::size_t point) const {
    return 2 * site_.interval_of(point).value_or(slow_interval) + allowance(site_, site_.device_of(point).bus);
}

Duration ValueJudge::age_limit(const Window& window) const {
    // On a bus, a late reply to the very same request serves as well as its own.
    if (window.kind == Window::Kind::forwarded)
        return site_.buses[site_.device_of(window.source).bus].wrapping == Wrapping::mbap ? Duration::zero()
                                                                                          : 2 * site_.timeout;
    const Duration usual = age_limit(window.source);
    return site_.ports[window.port].has_stale_after ? std::max<Duration>(usual, stale_after + 1s) : usual;
}

std::string ValueJudge::place_of(std::size_t point) const {
    const Point& place = site_.points[point];
    return fmt::format("unit {}, {}:{}", site_.device_of(point).unit,
                       std::array{"", "coil", "di", "hr", "ir"}[static_cast<std::size_t>(place.area)],
                       place.address);
}

void ValueJudge::fail(std::string_view rule, const Showing& showing, std::string_view what) {
    world_.fail(fmt::format("{}: {}", rule, showing.output),
                fmt::format("{} is shown as {}, {}", place_of(showing.point),
                            showing.value ? showing.value->typed() : fmt::format("{}", showing.words), what));
}

bool ValueJudge::is_showing_of(const Showing& showing, const Held& held, std::size_t point) const {
    if (showing.value)
        return showing.value->matches(held.value);
    if (point == showing.point)
        return showing.words == held.words;
    return site_.points[point].shape.is_telling() &&
           std::ranges::find_first_of(held.words, showing.words) != held.words.end();
}

/// Whether the master has had time to see, by its other reads, that the device is gone.
bool ValueJudge::is_known_gone(std::size_t point, Time asked) const {
    const std::size_t device = site_.points[point].device;
    const Truth::DeviceFacts& facts = truth_.devices[device];
    const Time longest_ago = asked - 2400ms - allowance(site_, site_.devices[device].bus);
    if (truth_.stalled_until > std::max(longest_ago, Time()))
        return false;
    return (facts.dead_since && *facts.dead_since < longest_ago && has_frequent_read(site_, device, false)) ||
           (facts.cut_off_since && *facts.cut_off_since < longest_ago && has_frequent_read(site_, device, true));
}

const Held* ValueJudge::shown(const Showing& showing) {
    const std::vector<Held>& history = truth_.history[showing.point];
    std::size_t end = history.size();
    while (end > 0 && !is_showing_of(showing, history[end - 1], showing.point))
        --end;
    if (end == 0) {
        refuse_unknown(showing);
        return nullptr;
    }
    if (showing.age && end < history.size() && history[end].from < showing.asked - *showing.age)
        fail("old value", showing, fmt::format("which it has not held since {}", seconds_text(history[end].from)));
    else if (showing.age && is_known_gone(showing.point, showing.asked))
        fail("value of a dead device", showing, "though it has long stopped answering");
    else if (!showing.may_be_restored && end <= writes_.floor_of(showing.point, showing.asked))
        fail("value from before a write", showing, "after a later write was acknowledged");
    return &history[end - 1];
}

void ValueJudge::refuse_unknown(const Showing& showing) {
    const bool is_zero = showing.value ? showing.value->number == 0 && showing.value->text.empty()
                                       : std::ranges::count(showing.words, 0) == std::ssize(showing.words);
    if (is_zero && !showing.age)
        return;
    for (std::size_t other = 0; !is_zero && !showing.value && other < site_.points.size(); ++other)
        if (other != showing.point && std::ranges::any_of(truth_.history[other], [&](const Held& held) {
                return is_showing_of(showing, held, other);
            }))
            return fail("another's value", showing, "which is from " + place_of(other));
    fail(is_zero ? "zero that was never read" : "wrong value", showing, "which it never held");
}

void ValueJudge::missing(std::string_view output, std::size_t point, Time asked) {
    world_.reach("an output withheld a value");
    const std::size_t device = site_.points[point].device;
    // A slow read that a passing fault has spoilt has its next turn after the run. So has one whose factor moved.
    const bool is_excused = site_.interval_of(point) == slow_interval &&
                            (truth_.devices[device].had_subtle_fault || site_.points[point].factor);
    const auto factor = site_.points[point].factor;
    const bool factor_has_just_moved = factor && truth_.history[*factor].back().from > asked - 3s;
    if (is_calm(asked) && !is_excused && !factor_has_just_moved &&
        !site_.buses[site_.devices[device].bus].is_misconfigured())
        world_.fail(fmt::format("value never comes back: {}", output),
                    fmt::format("{} has no good value, long after the last fault", place_of(point)));
}

} // namespace mcm::sim
