#include "engine/slave/served_tags.hpp"

#include "config/model/signal.hpp"
#include "config/plan/tag_reading.hpp"

namespace mcm {

namespace {

/// Whether the tag would be within its range, once the values have been written at the place.
bool stays_in_range(const Tag& tag, UnitTables& tables, const UnitTables::Place& place, Words values) {
    const auto words_at = [&](const UnitTables::Place& part) {
        if (part.store == place.store && part.region.overlaps(place.region) && !values.empty())
            return place.store->read_as_if(part.region, place.region, values);
        WordBuffer words;
        part.store->read(part.region, words);
        return words;
    };
    if (is_null(tag.min) && is_null(tag.max))
        return true;
    WordBuffer words;
    for (const UnitTables::Place& part : tables.places_of(tag))
        std::ranges::copy(words_at(part), std::back_inserter(words));
    words.resize(tag.codec.type.words());
    const auto factor = tables.locate_factor(tag);
    const Result<Value> value = decode_tag(tag, words, factor ? words_at(*factor).front() : std::uint16_t{0});
    return value && check_range(tag, *value);
}

} // namespace

void ServedTags::add(const Port& port, UnitTables& tables, const std::function<bool(const Tag&)>& is_linked) {
    const auto enter = [&](const Tag& tag, const std::optional<UnitTables::Place>& place, bool is_factor) {
        if (!place)
            return;
        entries_.emplace(std::pair(place->store, place->region.first_bit()),
                         Entry{&port, &tag, &tables, place->region, is_factor, tag.signal && !is_linked(tag)});
        longest_bits_ = std::max(longest_bits_, place->region.end_bit() - place->region.first_bit());
    };
    for (const Tag& tag : port.is_master() ? std::span<const Tag>() : port.tags) {
        for (const UnitTables::Place& place : tables.places_of(tag))
            enter(tag, place, false);
        if (const auto voucher = tag.valid_if ? tables.locate(port.unit_of(tag), *tag.valid_if, 1) : std::nullopt)
            vouchers_.emplace(voucher->store, voucher->region.first_bit());
        if (tag.scale_factor)
            enter(tag, tables.locate_factor(tag), true);
        has_signals_ |= static_cast<bool>(tag.signal);
        has_read_only_ |= tag.read_only;
    }
}

std::vector<const ServedTags::Entry*> ServedTags::entries_at(const UnitTables::Place& place) const {
    std::vector<const Entry*> found;
    const auto end = entries_.lower_bound({place.store, place.region.end_bit()});
    for (auto each =
             entries_.lower_bound({place.store, std::max(place.region.first_bit(), longest_bits_) - longest_bits_});
         each != end; ++each)
        if (each->second.region.overlaps(place.region))
            found.push_back(&each->second);
    return found;
}

bool ServedTags::defines(const UnitTables::Place& place) const {
    std::size_t reach = place.region.first_bit();
    const auto pass_vouchers = [&] {
        while (vouchers_.contains({place.store, reach}))
            reach += place.region.bits() ? 1U : 16U;
    };
    pass_vouchers();
    for (const Entry* entry : entries_at(place)) {
        if (entry->region.first_bit() <= reach)
            reach = std::max(reach, entry->region.end_bit());
        pass_vouchers();
    }
    return reach >= place.region.end_bit();
}

void ServedTags::refresh(const UnitTables::Place& place) {
    if (!has_signals_)
        return;
    const Duration now = elapsed_();
    for (const Entry* entry : entries_at(place)) {
        const Tag* tag = entry->tag;
        if (entry->is_factor || !entry->has_signal)
            continue;
        const double value = signal_at(*tag, now);
        if (entry->tables->set_tag(tag->name, value))
            continue;
        // A counter that has outgrown its registers rolls over, as a meter's does.
        if (const Result<int> exponent = tag->codec.exponent_in(entry->tables->factor_of(*tag)))
            static_cast<void>(entry->tables->set_tag(tag->name, tag->codec.rolled_over(value, *exponent)));
    }
}

Status ServedTags::check_write(const UnitTables::Place& place, Words values, bool strict) const {
    for (const Entry* entry : entries_at(place)) {
        const Tag* tag = entry->tag;
        if (entry->is_factor) {
            // A value that is out of range already does not hold its factor back.
            if (strict && stays_in_range(*tag, *entry->tables, place, {}) &&
                !stays_in_range(*tag, *entry->tables, place, values))
                return Status::illegal_value;
            continue;
        }
        WordBuffer before;
        place.store->read(entry->region, before);
        const WordBuffer after = place.store->read_as_if(entry->region, place.region, values);
        // A tag that has part of a register is not touched by a write that leaves its bits as they are.
        if (const unsigned mask = tag->codec.wire_mask();
            mask != 0 && ((before.front() ^ after.front()) & mask) == 0)
            continue;
        if (tag->read_only || entry->has_signal ||
            (strict && !place.region.bits() && !place.region.contains(entry->region)))
            return Status::illegal_address;
        if (strict && !stays_in_range(*tag, *entry->tables, place, values))
            return Status::illegal_value;
    }
    return Status::ok;
}

} // namespace mcm
