#pragma once

#include "data/records/scans.hpp"
#include "io/loop/loop.hpp"

namespace mcm {

/// The timer for outputs that hold a value until they are given another. It hears every reading, and takes back
/// one that has not been renewed within its time.
class Expiry final : public SilentRecorder {
public:
    using Show = std::function<void(const TagReading&)>;

    Expiry(Loop& loop, Show show) : loop_(loop), show_(std::move(show)), timer_(loop, [this] { expire(); }) {}

    /// A tag that stays keeps its time.
    void expect(std::vector<TagInfo> tags);

    using SilentRecorder::record;
    void record(const TagReading& reading) override;

private:
    struct Life {
        Instant until = never;
        bool has_expired = false;
    };

    void expire();

    Loop& loop_;
    Show show_;
    TagIndex tags_;
    std::vector<Life> lives_;
    /// No life ends earlier.
    Instant next_look_ = never;
    Timer timer_;
};

} // namespace mcm
