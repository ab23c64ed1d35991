#pragma once

#include "base/time.hpp"
#include "data/records/json_reader.hpp"

#include <deque>

namespace mcm {

/// Holds a feed's records back until their times. One with "at" is due that long after the start. One with "time"
/// is due as long after the first such record as it was recorded. Any other follows the one before it at once.
class FeedPacer {
public:
    struct Waiting {
        JsonRecord record;
        std::size_t line = 0;
        Instant due;
    };

    explicit FeedPacer(Instant start) : start_(start) {}

    Result<> add(JsonRecord& record, std::size_t line, Instant now);
    /// Another writer follows, whose recording has a time of its own.
    void restart();

    bool empty() const { return waiting_.empty(); }
    Instant wake() const { return empty() ? never : waiting_.front().due; }
    Waiting take();

private:
    struct Anchor {
        WallTime recorded;
        Instant played;
    };

    Instant start_;
    Duration latest_at_{};
    Instant latest_due_{};
    std::optional<Anchor> anchor_;
    std::deque<Waiting> waiting_;
};

} // namespace mcm
