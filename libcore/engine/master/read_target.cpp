#include "engine/master/read_target.hpp"

#include <algorithm>
#include <bit>

namespace mcm {

void ReadTarget::spare(const WriteSource& write) {
    if (std::ranges::find(spared_, &write) == spared_.end())
        spared_.push_back(&write);
}

Outcome ReadTarget::store(Words values) {
    const Region region = region_.part(0, values.size());
    if (!database_.holds(region))
        return {Status::bad_db,
                fmt::format("the reply has four bytes a register, and {} are not all in the database",
                            describe(region))};
    write(region, values);
    last_count_ = values.size();
    return {};
}

WordBuffer ReadTarget::store_override(const Value& on_error) {
    const auto number = as_number(on_error);
    if (!number)
        return {};
    const bool is_float = std::holds_alternative<double>(on_error);
    std::size_t count = std::max(region_.count(), last_count_);
    // The linter allows a float with an odd count only where each register is two words.
    if (is_float && count % 2 != 0 && database_.holds(region_.part(0, count * 2)))
        count *= 2;
    WordBuffer values(count);
    if (is_float) {
        const auto bits = std::bit_cast<std::uint32_t>(static_cast<float>(*number));
        for (std::size_t index = 0; index < values.size(); ++index)
            values[index] = static_cast<std::uint16_t>(index % 2 == 0 ? bits : bits >> 16U);
    } else {
        const auto word = static_cast<std::uint16_t>(static_cast<int>(*number));
        std::ranges::fill(values, region_.bits() ? std::min<std::uint16_t>(word, 1) : word);
    }
    write(region_.part(0, count), values);
    return values;
}

void ReadTarget::write(const Region& region, Words values) {
    if (spared_.empty())
        return database_.write(region, values);
    WordBuffer merged;
    database_.read(region, merged);
    stored_.resize(merged.size());
    for (std::size_t index = 0; index < merged.size(); ++index) {
        const auto waits = [&](const WriteSource* source) {
            return source->has_yet_to_send(region.part(index, 1), merged[index]);
        };
        if (stored_[index] != merged[index] && std::ranges::any_of(spared_, waits))
            stored_[index].reset();
        else
            stored_[index] = merged[index] = values[index];
    }
    database_.write(region, merged);
}

} // namespace mcm
