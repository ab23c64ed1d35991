#include "data/records/scans.hpp"

namespace mcm {

TagIndex::TagIndex(std::vector<TagInfo> tags) : tags_(std::move(tags)) {
    for (std::size_t index = 0; index < tags_.size(); ++index)
        places_.emplace(std::pair<std::string_view, std::string_view>(tags_[index].port, tags_[index].name), index);
}

std::optional<std::size_t> TagIndex::find(const TagReading& reading) const {
    const auto found = places_.find({reading.port, reading.name});
    return found == places_.end() ? std::nullopt : std::optional(found->second);
}

ScanTracker::ScanTracker(const std::vector<TagInfo>& tags) {
    for (const TagInfo& tag : tags) {
        tags_.push_back({tag.interval});
        shortest_ = std::min(shortest_, tag.interval);
    }
}

bool ScanTracker::add(std::size_t tag, Instant now) {
    if (!std::exchange(open_, true)) {
        start_ = now;
        awaited_ = 0;
        for (Entry& entry : tags_) {
            entry.seen = false;
            entry.awaited = !entry.dropped && (entry.interval == shortest_ || entry.due <= now + shortest_ / 2);
            awaited_ += entry.awaited ? 1 : 0;
        }
    }
    Entry& entry = tags_[tag];
    entry.seen = true;
    dropped_ -= std::exchange(entry.dropped, false) ? 1U : 0U;
    entry.due = start_ + entry.interval;
    awaited_ -= std::exchange(entry.awaited, false) ? 1U : 0U;
    return awaited_ == 0;
}

bool ScanTracker::drop(std::size_t tag) {
    dropped_ += std::exchange(tags_[tag].dropped, true) ? 0U : 1U;
    awaited_ -= std::exchange(tags_[tag].awaited, false) ? 1U : 0U;
    return open_ ? awaited_ == 0 : dropped_ == tags_.size();
}

} // namespace mcm
