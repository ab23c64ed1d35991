#pragma once

#include "config/model/gateway.hpp"
#include "config/plan/usage.hpp"
#include "data/records/feed.hpp"
#include "data/records/record.hpp"
#include "engine/slave/served_tags.hpp"
#include "engine/slave/unit_tables.hpp"

#include <set>

namespace mcm {

/// What a station's slave ports serve: it puts values in their tables, and knows which of them are stale. Values
/// come from a feed, or as records from the master ports of this process; both take the same way.
class ServedValues final : public Recorder {
public:
    struct Options {
        /// The masters here repeat their raw registers at their own unit and address, as they do through a pipe.
        bool mirrors_masters = false;
        /// A feed may bring the records of those masters.
        bool has_feed = false;
        std::function<Instant()> clock{};
        std::function<void(const std::string&)> notify{};
    };

    ServedValues(const Config& config, Database& database, const ServedTags& tags, Options options);

    /// Adds a slave port. All are added before `start`.
    void add(const Port& port, UnitTables& tables) { served_.push_back({&port, &tables}); }
    /// Gives each place the owner that the file's plan names. What devices fill is not good until it has been read.
    void start();

    const TagSources& sources() const { return sources_; }
    bool is_contested(const Tag& tag) const { return contested_.contains(&tag); }
    /// Whether any slave port of the file, running here or not, refuses stale values; and its shortest stale_after.
    bool any_port_cares() const { return widest_scope_ != StaleScope::nothing; }
    std::optional<Duration> shortest_age() const { return shortest_age_; }
    /// The port's test for reads; empty if it serves whatever it holds.
    std::function<bool(const UnitTables::Place&)> stale_test(const Port& port) const;
    bool is_stale(const Port& port, const UnitTables::Place& place) const {
        const auto test = stale_test(port);
        return test && test(place);
    }

    Arrival from_here() const { return {options_.clock(), 0}; }
    Arrival from_feed() {
        writer_has_fed_ |= tracks_everything();
        return {options_.clock(), writer_};
    }
    /// For a value that was fed to an earlier run, so long ago.
    Arrival from_earlier_run(Duration age) const {
        return {options_.clock() - age, std::numeric_limits<unsigned>::max()};
    }
    /// The feed's writer has gone. True if that can make anything stale.
    bool end_writer();

    /// Whether any of that place shows the registers of a master that runs here.
    bool is_mirrored(const UnitTables::Place& place) const {
        const Ledger& ledger = place.store->ledger();
        return options_.mirrors_masters &&
               (ledger.has(place.region, Owner::copy) || ledger.hides_copy_of(place.region, number(place.unit)));
    }

    /// For values that are in the database by now.
    void stored(const StoreItem& item, Arrival arrival);
    Result<> place(const PlaceItem& item, Arrival arrival);
    /// Sets one port's tag, or every port's. A null, or a value that does not fit, makes it stale.
    Result<> set_tag(UnitTables& tables, std::string_view name, const Value& value, Arrival arrival);
    void set_tags(std::string_view name, const Value& value, Arrival arrival);
    /// Puts a linked tag's latest value back in its places.
    void show_latest(std::string_view name);

    /// Goes on from the values of the station that this one replaces, whose tables have been inherited. What a
    /// source that has gone or changed left there is cleared.
    void inherit(const ServedValues& old);

    void record(const Transaction& transaction) override;
    void record(const TagReading& tag) override {
        set_tags(tag.name, tag.to_convert(), from_here().lasting(tag.good_for));
    }
    void record(const Row& row) override;

private:
    struct Latest {
        Value value;
        Arrival arrival;
        /// The value did not fit, and that has been said.
        bool misfit = false;
        /// What its served scale factor held when it was encoded.
        std::uint16_t factor = 0;
    };

    struct Served {
        const Port* port;
        UnitTables* tables;
        /// Of its linked tags, by name.
        std::map<std::string_view, Latest> latest{};
    };

    bool tracks_everything() const { return widest_scope_ == StaleScope::everything; }
    bool is_polled_alike(const Tag& tag, const Port& port) const;
    bool has_same_source(std::string_view name, const ServedValues& old) const;
    void clear_if_left(const Served& before, const Tag& tag, const ServedValues& old);
    void inherit_commands(const Config& old);
    bool is_own_master(std::string_view port) const;
    UnitTables* tables_of(const Port* port) const;
    void claim_tag(const Usage& use, UnitTables& tables);
    static void claim_copy(const Usage& use, UnitTables& tables);
    void rescale_with(Database& store, const Region& changed);
    void fill(const UnitTables::Place& place, const PlaceItem& item, bool own, Arrival arrival);
    std::vector<Database*> stores_for(std::optional<Unit> unit);

    const Config& config_;
    Database& database_;
    const ServedTags& tags_;
    Options options_;
    TagSources sources_;
    std::set<const Tag*> contested_;
    StaleScope widest_scope_ = StaleScope::nothing;
    std::optional<Duration> shortest_age_;
    std::vector<Served> served_;
    unsigned writer_ = 1;
    /// It has fed something that can go stale.
    bool writer_has_fed_ = false;
};

} // namespace mcm
