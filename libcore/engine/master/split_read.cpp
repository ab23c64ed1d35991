#include "engine/master/split_read.hpp"

namespace mcm {

bool has_gap(const JobSpec& read, const Port& port) {
    std::size_t end = 0;
    for (const TagSlot& slot : read.tags) {
        if (slot.offset > end)
            return true;
        end = std::max(end, slot.offset + slot.words(port));
    }
    return end < read.operation.values();
}

std::size_t SplitRead::end_of(std::size_t tag) const {
    const TagSlot& slot = whole_.tags[tag];
    return slot.offset + slot.words(port_);
}

SplitRead::Part SplitRead::part(std::size_t first, std::size_t end) const {
    JobSpec spec = whole_;
    const std::size_t start = whole_.tags[first].offset;
    const std::size_t each = spec.operation.words_per_count();
    std::size_t words = 0;
    spec.tags.clear();
    for (std::size_t tag = first; tag < end; ++tag) {
        spec.tags.emplace_back(whole_.tags[tag]).offset -= start;
        words = std::max(words, end_of(tag) - start);
    }
    spec.operation.address = static_cast<std::uint16_t>(spec.operation.address + start / each);
    spec.operation.count = static_cast<std::uint16_t>((words + each - 1) / each);
    return {std::move(spec), first, end};
}

bool SplitRead::split_current() {
    const auto [first, end] = std::pair(current().first, current().end);
    std::optional<std::size_t> cut = current().seam;
    if (cut) {
        fixed_cuts_.insert(*cut);
    } else {
        // The middle one of the places at which a tag starts past the one before it.
        std::vector<std::size_t> cuts;
        for (std::size_t tag = first + 1; tag < end; ++tag)
            if (whole_.tags[tag].offset > whole_.tags[tag - 1].offset)
                cuts.push_back(tag);
        if (cuts.empty()) {
            // What is left to drop is the reach for a scale factor.
            Part bare = part(first, end);
            if (bare.spec.operation == current().spec.operation)
                return false;
            current() = std::move(bare);
            midway_ = true;
            return true;
        }
        cut = cuts[cuts.size() / 2];
    }
    current() = part(first, *cut);
    parts_.insert(parts_.begin() + static_cast<std::ptrdiff_t>(current_) + 1, part(*cut, end));
    midway_ = true;
    return true;
}

bool SplitRead::advance() {
    current().seam.reset();
    current().has_succeeded |= current().reporter.last_status() == Status::ok;
    midway_ = ++current_ < parts_.size();
    if (midway_)
        return true;
    current_ = 0;
    const auto failed =
        std::ranges::find_if(parts_, [](const Part& each) { return each.reporter.last_status() != Status::ok; });
    status_ = failed == parts_.end() ? Status::ok : failed->reporter.last_status().value_or(Status::ok);
    join_neighbours();
    return false;
}

void SplitRead::join_neighbours() {
    // A part that has just been joined has no status, so each takes part in one joining at most.
    for (auto left = parts_.begin(); left != parts_.end() && left + 1 != parts_.end(); ++left) {
        const std::size_t seam = left->end;
        if (left->reporter.last_status() != Status::ok || left[1].reporter.last_status() != Status::ok ||
            fixed_cuts_.contains(seam))
            continue;
        *left = part(left->first, left[1].end);
        left->seam = seam;
        left = parts_.erase(left + 1) - 1;
    }
}

} // namespace mcm
