#include "engine/master/write_source.hpp"

#include <algorithm>

namespace mcm {

void WriteSource::feed(std::size_t offset, Words values, Instant now) {
    fed_at_.resize(region_.count());
    std::ranges::fill(std::span(fed_at_).subspan(offset, values.size()), now);
    database_->write(region_.part(offset, values.size()), values);
}

void WriteSource::adopt(std::size_t offset, std::uint16_t value, std::uint16_t mask, Instant arrived) {
    const auto merged = [&](unsigned old) {
        return static_cast<std::uint16_t>((old & ~unsigned{mask}) | (value & mask));
    };
    if (acknowledged_)
        (*acknowledged_)[offset] = merged((*acknowledged_)[offset]);
    if (fed_at_.empty() || fed_at_[offset] <= arrived)
        database_->write(region_.part(offset, 1), WordBuffer{merged(value_at(offset).value_or(0))});
}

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
