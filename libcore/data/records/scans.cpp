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

} // namespace mcm
