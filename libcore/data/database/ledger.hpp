#pragma once

#include "base/time.hpp"
#include "data/database/region.hpp"

#include <functional>
#include <map>
#include <optional>
#include <vector>

namespace mcm {

/// When a value came, from whom, and until when it holds. No event is needed to end that.
struct Arrival {
    Instant at{};
    /// A feed's writers are numbered from 1 as they come. 0 is this process.
    unsigned writer = 0;
    Instant until = never;

    Arrival lasting(std::optional<Duration> good_for) const {
        return {at, writer, good_for ? at + *good_for : never};
    }
};

/// Who fills some bits of a database. Where several claim them, the later in this list has them.
enum class Owner : std::uint8_t {
    clients,
    /// The same, but the feed has given them a value.
    feed,
    /// A master's registers, shown at their own unit and address.
    copy,
    /// A value or a signal from the file, or a served scale factor.
    file,
    command,
    /// It is sent only when it changes, so it does not age.
    status_table,
    linked_tag,
};

/// The owner of each bit of a database, and whether what it has put there is good.
class Ledger {
public:
    enum class State : std::uint8_t {
        good,
        /// Not read yet, or its read has failed.
        bad,
        /// It is stale for as long as it has no value at all.
        unfed,
        /// Its latest value did not fit, so it still holds the one before.
        misfit,
    };

    /// The device whose registers a copy shows.
    struct Source {
        int unit = 0;
        /// Tells links and tables apart. 0 is any.
        std::size_t id = 0;

        bool operator==(const Source&) const = default;
    };

    /// Who asks, and how strictly.
    struct Reader {
        /// With the number of the feed's present writer.
        Arrival now;
        /// Only linked tags, copies and misfits can be stale.
        bool devices_only = false;
        /// It takes the place of each value's own time.
        std::optional<Duration> max_age{};
        std::optional<int> unit{};
    };

    /// A linked tag is served for a `unit`.
    void claim(const Region& region, Owner owner, State state, int unit = 0);
    /// A copy takes only whole words that are free. Where it yields to a linked tag of another unit, its own unit
    /// does not show that. If the copy of another device lies there too, both are contested.
    void claim_copy(const Region& region, Source source);
    /// The region has two owners, and is stale whatever comes.
    void contest(const Region& region);
    bool has(const Region& region, Owner owner) const;
    /// Whether that unit's copy would lie there, had it not yielded to another unit's linked tag.
    bool hides_copy_of(const Region& region, int unit) const;
    /// The runs of whole words, or of bits, in which no owner is later in the list than `last`.
    std::vector<Region> runs_up_to(const Region& region, Owner last) const;

    void renew(const Region& region, Arrival arrival);
    void spoil(const Region& region, State state = State::bad);
    /// A client has put its own value there. A linked tag is stale from `grace` on, unless it has been renewed.
    void note_overwritten(const Region& region, Instant grace);
    /// What the feed gave there is the clients' again.
    void release(const Region& region);
    /// The region holds what a write has failed to put in its device, or no longer does.
    void set_unsent(const Region& region, bool unsent);

    bool is_stale(const Region& region, const Reader& reader,
                  const std::function<bool(const Region&)>& has_value) const;

    /// Takes the state of all but linked tags, which may have moved. Returns the copies that have lost their
    /// source.
    std::vector<Region> inherit(const Ledger& old);

private:
    struct Span {
        std::size_t end_bit = 0;
        Owner owner = Owner::clients;
        State state = State::good;
        bool unsent = false;
        bool contested = false;
        Source source{};
        std::optional<int> barred_unit{};
        Instant overwritten_until = never;
        std::optional<Arrival> renewed{};

        bool is_outdated(const Reader& reader) const;
    };

    /// By first bit. They do not overlap.
    using Spans = std::map<std::size_t, Span>;

    Spans::const_iterator first_in(const Region& region) const;
    void split(std::size_t bit);
    template <typename Change>
    void change(const Region& region, const Change& apply);

    Spans spans_;
};

} // namespace mcm
