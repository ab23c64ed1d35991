#include "data/database/ledger.hpp"

#include <algorithm>

namespace mcm {

Ledger::Spans::const_iterator Ledger::first_in(const Region& region) const {
    const auto next = spans_.upper_bound(region.first_bit());
    return next != spans_.begin() && std::prev(next)->second.end_bit > region.first_bit() ? std::prev(next) : next;
}

void Ledger::split(std::size_t bit) {
    auto span = spans_.lower_bound(bit);
    if (span == spans_.begin())
        return;
    --span;
    if (span->second.end_bit <= bit)
        return;
    spans_.emplace(bit, span->second);
    span->second.end_bit = bit;
}

template <typename Change>
void Ledger::change(const Region& region, const Change& apply) {
    const std::size_t end = region.end_bit();
    split(region.first_bit());
    split(end);
    auto span = spans_.lower_bound(region.first_bit());
    for (std::size_t bit = region.first_bit(); bit < end;) {
        const std::size_t next = span == spans_.end() ? end : std::min(span->first, end);
        if (next > bit)
            span = spans_.emplace_hint(span, bit, Span{next});
        apply(span->second);
        bit = (span++)->second.end_bit;
    }
}

void Ledger::claim(const Region& region, Owner owner, State state, int unit) {
    change(region, [=](Span& span) {
        if (owner == Owner::linked_tag)
            span.source.unit = unit;
        if (span.owner < owner || (span.owner == owner && span.state == State::good && !span.renewed))
            span.state = state;
        span.owner = std::max(span.owner, owner);
    });
}

void Ledger::claim_copy(const Region& region, Source source) {

    for (const Region& run : runs_up_to(region, Owner::copy)) {
        change(run, [&](Span& span) {
            if (span.owner != Owner::copy)
                span = {.end_bit = span.end_bit, .owner = Owner::copy, .state = State::bad, .source = source};
            span.contested |= span.source.unit != source.unit || (source.id != 0 && span.source.id != source.id);
        });
    }
    change(region, [source](Span& span) {
        if (span.owner == Owner::linked_tag && span.source.unit != source.unit)
            span.barred_unit = source.unit;
    });
}

void Ledger::contest(const Region& region) {
    change(region, [](Span& span) { span.contested = true; });
}

bool Ledger::has(const Region& region, Owner owner) const {
    for (auto span = first_in(region); span != spans_.end() && span->first < region.end_bit(); ++span)
        if (span->second.owner == owner)
            return true;
    return false;
}

bool Ledger::hides_copy_of(const Region& region, int unit) const {
    for (auto span = first_in(region); span != spans_.end() && span->first < region.end_bit(); ++span)
        if (span->second.barred_unit == unit)
            return true;
    return false;
}

std::vector<Region> Ledger::runs_up_to(const Region& region, Owner last) const {
    const std::size_t width = region.bits() ? 1 : 16;
    const std::size_t end = region.first() + region.count();
    std::vector<Region> runs;
    std::size_t first = region.first();
    for (auto span = first_in(region); span != spans_.end() && span->first < region.end_bit(); ++span) {
        if (span->second.owner <= last)
            continue;
        if (span->first / width > first)
            runs.push_back(Region::of(region.bits(), first, span->first / width - first));
        first = std::max(first, (span->second.end_bit + width - 1) / width);
    }
    if (first < end)
        runs.push_back(Region::of(region.bits(), first, end - first));
    return runs;
}

void Ledger::renew(const Region& region, Arrival arrival) {
    change(region, [arrival](Span& span) {
        span.owner = std::max(span.owner, Owner::feed);
        span.state = State::good;
        span.renewed = arrival;
        span.overwritten_until = never;
    });
}

void Ledger::spoil(const Region& region, State state) {
    change(region, [state](Span& span) { span.state = state; });
}

void Ledger::note_overwritten(const Region& region, Instant grace) {
    const auto first = first_in(region);
    if (first == spans_.end() || first->first >= region.end_bit())
        return;
    change(region, [grace](Span& span) {
        if (span.owner == Owner::linked_tag)
            span.overwritten_until = std::min(span.overwritten_until, grace);
        else if (span.state == State::misfit)
            span.state = State::good;
    });
}

void Ledger::release(const Region& region) {
    change(region, [](Span& span) {
        if (span.owner <= Owner::feed)
            span = {.end_bit = span.end_bit, .contested = span.contested};
    });
}

void Ledger::set_unsent(const Region& region, bool unsent) {
    change(region, [unsent](Span& span) { span.unsent = unsent; });
}

bool Ledger::Span::is_outdated(const Reader& reader) const {
    if (!renewed)
        return false;
    // With a maximum age, a value outlives its writer for that long, as one from a cron job must.
    if (reader.max_age && owner != Owner::status_table)
        return reader.now.at - renewed->at > *reader.max_age;
    return reader.now.at > renewed->until || (renewed->writer != 0 && renewed->writer != reader.now.writer);
}

bool Ledger::is_stale(const Region& region, const Reader& reader,
                      const std::function<bool(const Region&)>& has_value) const {
    for (auto next = first_in(region); next != spans_.end() && next->first < region.end_bit(); ++next) {
        const auto& [first_bit, span] = *next;
        if (span.contested || span.state == State::misfit)
            return true;
        if (reader.devices_only && span.owner != Owner::linked_tag && span.owner != Owner::copy)
            continue;
        const bool is_anothers = reader.unit && (span.owner == Owner::copy ? reader.unit != span.source.unit
                                                                           : reader.unit == span.barred_unit);
        const bool is_unfed =
            span.state == State::unfed && !has_value(Region::of(true, first_bit, span.end_bit - first_bit));
        if (is_anothers || is_unfed || span.state == State::bad || span.unsent ||
            reader.now.at > span.overwritten_until || span.is_outdated(reader))
            return true;
    }
    return false;
}

std::vector<Region> Ledger::inherit(const Ledger& old) {
    std::vector<Region> orphans;
    for (const auto& entry : old.spans_) {
        const Span& before = entry.second;
        if (before.owner == Owner::linked_tag || before.state == State::unfed)
            continue;
        std::size_t first_bit = entry.first;
        change(Region::of(true, first_bit, before.end_bit - first_bit), [&](Span& span) {
            const Region bits = Region::of(true, first_bit, span.end_bit - first_bit);
            first_bit = span.end_bit;
            const bool is_copy = before.owner == Owner::copy || span.owner == Owner::copy;
            const bool is_same_copy =
                before.owner == span.owner && before.source == span.source && !before.contested;
            if (before.owner == Owner::copy && !is_same_copy && before.renewed)
                orphans.push_back(bits);
            if (span.owner == Owner::linked_tag || (is_copy && !is_same_copy) ||
                (span.owner == Owner::command && before.owner != Owner::command))
                return;
            span.owner = std::max(span.owner, std::min(before.owner, Owner::feed));
            span.state = before.state;
            span.unsent = before.unsent;
            span.renewed = before.renewed;
        });
    }
    return orphans;
}

} // namespace mcm
