#pragma once

#include "base/time.hpp"
#include "data/database/region.hpp"

#include <functional>
#include <map>
#include <optional>

namespace mcm {

/// When a value came, and from whom.
struct Arrival {
    Instant at{};
    /// A feed's writers are numbered from 1 as they come. 0 is this process.
    unsigned writer = 0;
};

/// Which values of a database have a source, and whether that source is good. A value without one is never stale.
class Freshness {
public:
    enum class Source : std::uint8_t {
        other,
        linked_tag,
        /// It is sent only when it changes, so it does not age.
        status_table,
    };

    /// How a reader judges.
    struct Rule {
        bool linked_tags_only = false;
        std::optional<Duration> max_age{};
    };

    /// The region has a source, which is yet to be heard from.
    void expect(const Region& region, Source source);
    /// The region has no source that we know of. It is stale for as long as it has no value at all.
    void expect_any(const Region& region);
    /// The region has two sources, and is stale whatever comes.
    void contest(const Region& region);

    /// These two change regions that are expected, and with `add` any other too.
    void renew(const Region& region, Arrival arrival, bool add);
    void spoil(const Region& region, bool add);
    /// The region holds a value that is not its source's, and is stale from then on unless it has been renewed.
    void expire_at(const Region& region, Instant when);

    /// The region holds what a write has failed to put in its device, or no longer does.
    void set_unsent(const Region& region, bool unsent, bool add);

    /// `now` has the number of the feed's present writer. `has_value` is asked about regions of `expect_any`.
    bool is_stale(const Region& region, const Rule& rule, Arrival now,
                  const std::function<bool(const Region&)>& has_value) const;

    /// Takes the state of all but linked tags, which may have moved.
    void inherit(const Freshness& old);

private:
    enum class State : std::uint8_t { good, bad, unfed };

    struct Span {
        std::size_t end_bit = 0;
        Source source = Source::other;
        State state = State::good;
        bool unsent = false;
        bool contested = false;
        Instant expires = never;
        std::optional<Arrival> renewed{};
    };

    void split(std::size_t bit);
    template <typename Change>
    void change(const Region& region, bool add, const Change& apply);

    /// By first bit. They do not overlap.
    std::map<std::size_t, Span> spans_;
};

} // namespace mcm
