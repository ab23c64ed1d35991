#include "base/repeats.hpp"
#include "support.hpp"

namespace mcm::test {

TEST_CASE("repeated messages are counted, and the latest state stands last") {
    Lines said;
    RepeatFilter filter([&said](std::string_view message) { said.emplace_back(message); });
    for (int turn = 0; turn < 8; ++turn)
        for (const std::string_view message : {"up", "down"})
            filter.offer(message, message, start);
    filter.offer("up", "up", start);
    CHECK(said.size() == 10);
    CHECK(filter.wake() == start + RepeatFilter::period);

    said.clear();
    filter.offer("down", "down", start + RepeatFilter::period);
    CHECK(said == Lines{"down (the last of 3 more like it)", "up (the last of 4 more like it)", "down"});
    CHECK(filter.wake() == never);
}

} // namespace mcm::test
