#include "word_judge.hpp"

#include <algorithm>

namespace mcm::sim {

WordJudge::Write& WordJudge::give(std::size_t place) {
    world_.reach("a client stored a word");
    return writes_.emplace_back(Write{.place = place,
                                      .value = ++last_value_,
                                      .asked = world_.now(),
                                      .is_recorded = site_.printing != Printing::json});
}

void WordJudge::forget() {
    for (std::size_t place = 0; place < site_.places.size(); ++place)
        writes_.push_back(
            {.place = place, .asked = world_.now(), .acknowledged = world_.now(), .is_recorded = true});
}

/// It may, unless another write began after that one had ended, and ended before the read began.
bool WordJudge::may_show(std::size_t place, int value, Time asked) const {
    return std::ranges::any_of(writes_, [&](const Write& write) {
        const auto replaces = [&](const Write& other) {
            return other.place == place && write.acknowledged && other.asked > write.acknowledged &&
                   other.acknowledged && other.acknowledged < asked;
        };
        return write.place == place && write.value == value && !write.was_refused &&
               std::ranges::none_of(writes_, replaces);
    });
}

void WordJudge::shown(const Window& window, std::optional<int> value, Time asked) {
    bool is_right = value && may_show(window.source, *value, asked);
    if (window.kind == Window::Kind::constant)
        is_right = value == first_constant + static_cast<int>(window.source);
    if (window.kind == Window::Kind::signal)
        is_right = value >= least_signal && value <= greatest_signal;
    if (!is_right)
        world_.fail(fmt::format("wrong value: {}", name_of(window.kind)),
                    fmt::format("port scada{} shows unit {}, hr:{} as {}", window.port, window.unit, window.address,
                                value ? std::to_string(*value) : "an exception"));
}

void WordJudge::recorded(int value) {
    for (Write& write : writes_)
        write.is_recorded |= write.value == value;
}

void WordJudge::excuse_records() {
    for (Write& write : writes_)
        write.is_recorded = true;
}

void WordJudge::check_records() {
    for (const Write& write : writes_)
        if (write.acknowledged && !write.is_recorded)
            world_.fail("acknowledged write is not printed",
                        fmt::format("no record has the write of {}, acknowledged at {}", write.value,
                                    seconds_text(*write.acknowledged)));
}

} // namespace mcm::sim
