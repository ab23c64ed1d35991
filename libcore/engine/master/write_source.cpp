#include "engine/master/write_source.hpp"

namespace mcm {

std::optional<std::uint16_t> WriteSource::value_at(std::size_t offset) const {
    const Region one = region_.part(offset, 1);
    if (!sends_unfed_ && !database_->is_known(one))
        return std::nullopt;
    WordBuffer value;
    database_->read(one, value);
    return value.front();
}

bool WriteSource::is_changed() const {
    WordBuffer current;
    read(current);
    return acknowledged_ != current;
}

bool WriteSource::has_yet_to_send(const Region& one, std::uint16_t value) const {
    return region_.contains(one) && database_->is_known(one) &&
           (!acknowledged_ || (*acknowledged_)[one.first() - region_.first()] != value);
}

void WriteSource::inherit(const WriteSource& old) {
    if (own_ && old.own_)
        own_->inherit(*old.own_);
}

} // namespace mcm
