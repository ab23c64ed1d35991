#pragma once

#include "config/model/table_map.hpp"

#include <map>

namespace mcm {

/// Four tables of 65,536 entries. Each takes memory only once it is used.
class Tables {
public:
    Tables() = default;

    /// With `holding` standing in for the holding registers.
    explicit Tables(Database& holding) : shared_holding_(&holding) {}

    Database& of(Table table);

    /// Registers of two words each, by twice their address: what a feed of Enron transactions leaves.
    Database& wide();
    bool is_wide(std::uint16_t address) const { return wide_ && wide_->is_known(word_region(address * 2, 1)); }

    /// The files of functions 20 and 21, by number.
    std::map<std::uint16_t, Database> files;

    /// Takes every value that `other` was given.
    void inherit(Tables& other);
    /// Takes the values that clients have written to `other`.
    void inherit_from_clients(Tables& other);

private:
    Database* shared_holding_ = nullptr;
    std::array<std::unique_ptr<Database>, 4> own_;
    std::unique_ptr<Database> wide_;
};

/// The data behind a slave port: which units it answers for, and where each of their registers is kept.
///
/// Units share the database and the common tables. But where a port serves several and does not overlay, a unit
/// other than the first gets tables of its own as soon as a tag or a record names it, since the values of two
/// devices must never land on each other.
class UnitTables {
public:
    struct Place {
        Database* store = nullptr;
        Region region;
        Width width = Width::word;
        bool on_database = false;
        /// The one that was asked for.
        Unit unit{};
    };

    /// With `separate`, every unit but the first has its own tables from the start. Gives tags their starting
    /// values.
    UnitTables(const Config& config, const Port& port, Database& database, Tables& common, bool separate = false);

    /// The files of a unit, or with none those that the units share.
    std::map<std::uint16_t, Database>& files_of(std::optional<Unit> unit) {
        return unit ? tables_of(*unit).files : common_.files;
    }
    const UnitSet& units() const { return units_; }
    Width width_at(Unit unit, Address address);

    /// Empty if part of the range does not exist.
    std::optional<Place> locate(Unit unit, Address address, std::size_t count);

    /// Where a tag lies: for a bit:N, its whole register. There is one place, or one for each of its registers that
    /// lie apart, or none if any does not exist.
    std::vector<Place> places_of(const Tag& tag);
    /// Where `count` values from a feed go at a unit's address. Empty for a unit that the port does not serve.
    Result<std::optional<Place>> place_for(Unit unit, Address address, std::size_t count, bool enron);
    /// The same in the tables that the units share.
    Result<std::optional<Place>> shared_place(Address address, std::size_t count, bool enron);
    /// Gives the unit tables of its own, if it can have them.
    void detach(Unit unit);
    bool has_own_tables(Unit unit) const { return detached_.contains(unit) || (separate_ && unit != primary_); }

    /// The holding registers of `unit`, or of all units, where they are apart from the database. Changes to the
    /// database are repeated there.
    std::vector<Database*> own_holding_registers(std::optional<Unit> unit);
    /// The port answers every unit from the same tags, which a unit would lose by getting tables of its own.
    bool shares_tags_with_all() const { return !primary_ && !tags_.empty(); }

    /// Takes over the tables that its units had to themselves in `old`.
    void inherit(UnitTables& old);

    bool has_tag(std::string_view name) const { return tags_.contains(name); }
    const Tag& tag(std::string_view name) const { return *tags_.at(name); }
    /// A fraction is rounded for a whole type. A tag with a scale factor goes by what that register holds, and
    /// keeps its value when a tag changes the factor.
    Result<> set_tag(std::string_view name, const Value& value);
    /// From now on the caller rescales that tag when its factor changes.
    void forget_value(const Tag& tag) { exact_.erase(&tag); }
    /// What the register of a tag's scale factor holds; 0 if it has none.
    std::uint16_t factor_of(const Tag& tag);
    std::optional<Place> locate_factor(const Tag& tag);
    /// The tag, and those whose scale factor it is.
    std::vector<const Tag*> changed_with(const Tag& tag) const;
    WordBuffer words_of(const Tag& tag);
    /// Whether all its words have been given values.
    bool has_value(const Tag& tag);

private:
    Result<WordBuffer> encode(const Tag& tag, const Value& value, std::uint16_t factor);
    Result<std::optional<Place>> place_in(Unit unit, Address address, std::size_t count, bool enron);
    Tables& tables_of(Unit unit);

    const Port& port_;
    TableMap map_;
    bool overlays_;
    bool separate_;
    UnitSet units_;
    /// The unit that always has the database; none on a port that answers every unit.
    std::optional<Unit> primary_;
    Database& database_;
    Tables& common_;
    std::map<Unit, Tables> detached_;
    std::map<std::string_view, const Tag*> tags_;
    /// The tags that have a scale factor, by its place; and what each was last set to, which may be finer than it
    /// holds.
    std::multimap<std::pair<Unit, Address>, const Tag*> scaled_;
    std::map<const Tag*, Value> exact_;
};

} // namespace mcm
