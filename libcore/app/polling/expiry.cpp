#include "app/polling/expiry.hpp"

namespace mcm {

namespace {

/// Each look goes through all the tags.
constexpr Duration least_pause_between_looks = 50ms;

} // namespace

void Expiry::expect(std::vector<TagInfo> tags) {
    std::vector<Life> lives;
    lives.reserve(tags.size());
    for (const TagInfo& tag : tags) {
        const auto old = tags_.find({.port = tag.port, .name = tag.name});
        lives.push_back(old ? lives_[*old] : Life());
    }
    tags_ = TagIndex(std::move(tags));
    lives_ = std::move(lives);
}

void Expiry::record(const TagReading& reading) {
    const auto index = tags_.find(reading);
    if (!index)
        return;
    Life& life = lives_[*index];
    // Under --changes, the outputs would not hear that the same value is good again.
    if (life.has_expired)
        show_(reading);
    life = {reading.good_for ? loop_.now() + *reading.good_for : never};
    if (life.until < next_look_) {
        next_look_ = life.until;
        timer_.set(next_look_);
    }
}

void Expiry::expire() {
    const Instant now = loop_.now();
    next_look_ = never;
    for (std::size_t index = 0; index < lives_.size(); ++index) {
        Life& life = lives_[index];
        if (life.until > now) {
            next_look_ = std::min(next_look_, std::max(life.until, now + least_pause_between_looks));
            continue;
        }
        life = {.has_expired = true};
        const TagInfo& tag = tags_.list()[index];
        show_({.port = tag.port, .name = tag.name, .status = Status::cancelled, .error = "not read again in time"});
    }
    timer_.set(next_look_);
}

} // namespace mcm
