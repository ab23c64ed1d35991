#include "data/database/freshness.hpp"

namespace mcm {

void Freshness::split(std::size_t bit) {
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
void Freshness::change(const Region& region, bool add, const Change& apply) {
    const std::size_t end = region.end_bit();
    split(region.first_bit());
    split(end);
    auto span = spans_.lower_bound(region.first_bit());
    for (std::size_t bit = region.first_bit(); bit < end;) {
        const std::size_t next = span == spans_.end() ? end : std::min(span->first, end);
        if (next > bit && !add) {
            bit = next;
            continue;
        }
        if (next > bit)
            span = spans_.emplace_hint(span, bit, Span{next});
        apply(span->second);
        bit = (span++)->second.end_bit;
    }
}

void Freshness::expect(const Region& region, Source source) {
    change(region, true, [source](Span& span) {
        if (span.source == Source::linked_tag)
            return;
        span.source = source;
        span.state = source == Source::status_table ? State::good : State::bad;
    });
}

void Freshness::expect_any(const Region& region) {
    change(region, true, [](Span& span) {
        if (span.state == State::good && span.source == Source::other && !span.renewed)
            span.state = State::unfed;
    });
}

void Freshness::contest(const Region& region) {
    change(region, true, [](Span& span) { span.contested = true; });
}

void Freshness::renew(const Region& region, Arrival arrival, bool add) {
    change(region, add, [arrival](Span& span) {
        span.state = State::good;
        span.renewed = arrival;
        span.expires = never;
    });
}

void Freshness::spoil(const Region& region, bool add) {
    change(region, add, [](Span& span) { span.state = State::bad; });
}

void Freshness::expire_at(const Region& region, Instant when) {
    change(region, false, [when](Span& span) { span.expires = std::min(span.expires, when); });
}

void Freshness::set_unsent(const Region& region, bool unsent, bool add) {
    change(region, add && unsent, [unsent](Span& span) { span.unsent = unsent; });
}

bool Freshness::is_stale(const Region& region, const Rule& rule, Arrival now,
                         const std::function<bool(const Region&)>& has_value) const {
    auto next = spans_.upper_bound(region.first_bit());
    if (next != spans_.begin() && std::prev(next)->second.end_bit > region.first_bit())
        --next;
    for (; next != spans_.end() && next->first < region.end_bit(); ++next) {
        const auto& [first_bit, span] = *next;
        if (rule.linked_tags_only && span.source != Source::linked_tag)
            continue;
        if (span.state == State::bad || span.unsent || span.contested || now.at > span.expires ||
            (span.state == State::unfed && !has_value(Region::of(true, first_bit, span.end_bit - first_bit))))
            return true;
        if (!span.renewed)
            continue;
        // With a maximum age, a value outlives its writer for that long, as one from a cron job must.
        const bool ages = rule.max_age && span.source != Source::status_table;
        if (ages ? now.at - span.renewed->at > *rule.max_age
                 : span.renewed->writer != 0 && span.renewed->writer != now.writer)
            return true;
    }
    return false;
}

void Freshness::inherit(const Freshness& old) {
    for (const auto& entry : old.spans_) {
        const Span& before = entry.second;
        if (before.source == Source::linked_tag || before.state == State::unfed)
            continue;
        change(Region::of(true, entry.first, before.end_bit - entry.first), true, [&before](Span& span) {
            if (span.source != Source::linked_tag)
                span = {.end_bit = span.end_bit,
                        .source = span.source,
                        .state = before.state,
                        .unsent = before.unsent,
                        .renewed = before.renewed};
        });
    }
}

} // namespace mcm
