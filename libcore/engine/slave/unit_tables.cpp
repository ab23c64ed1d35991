#include "engine/slave/unit_tables.hpp"

#include "base/text.hpp"

namespace mcm {

Database& Tables::of(Table table) {
    if (table == Table::holding && shared_holding_ != nullptr)
        return *shared_holding_;
    auto& store = own_[static_cast<std::size_t>(table)];
    if (!store)
        store = std::make_unique<Database>(holds_bits(table) ? table_size / 16 : table_size);
    return *store;
}

Database& Tables::wide() {
    if (!wide_)
        wide_ = std::make_unique<Database>(table_size * 2);
    return *wide_;
}

void Tables::inherit(Tables& other) {
    for (const auto& [file, records] : other.files)
        files.try_emplace(file, records.size()).first->second.inherit(records);
    if (other.wide_)
        wide().inherit(*other.wide_);
    for (const Table table : {Table::holding, Table::input, Table::coil, Table::discrete})
        if (table == Table::holding || other.own_[static_cast<std::size_t>(table)])
            of(table).inherit(other.of(table));
}

void Tables::inherit_from_clients(Tables& other) {
    for (const auto& [file, records] : other.files)
        files.try_emplace(file, records.size()).first->second.inherit(records);
    for (const Table table : {Table::holding, Table::input, Table::coil, Table::discrete})
        if (table == Table::holding || other.own_[static_cast<std::size_t>(table)])
            of(table).inherit_from_clients(other.of(table));
}

UnitTables::UnitTables(const Config& config, const Port& port, Database& database, Tables& common, bool separate)
    : port_(port), map_(config, port), overlays_(config.overlays(port)), separate_(separate),
      units_(!port.slave.unit && config.profile().serves_any_unit ? UnitSet().set() : port.units()),
      database_(database), common_(common) {
    if (!units_.all())
        primary_ = first_unit(units_);
    if (port.is_master())
        return;
    // Before any value is set, so that no unit starts with a copy of another's.
    for (const Tag& tag : port.tags) {
        tags_.emplace(tag.name, &tag);
        if (tag.scale_factor)
            scaled_.emplace(std::pair(port_.unit_of(tag), *tag.scale_factor), &tag);
        if (const Unit unit = port_.unit_of(tag); tag.unit && !primary_)
            detach(unit);
        else if (tag.unit && !overlays_ && unit != primary_)
            detached_.try_emplace(unit);
    }
    for (const bool scaled : {false, true})
        for (const Tag& tag : port.tags)
            if (!is_null(tag.value) && tag.scale_factor.has_value() == scaled)
                require(set_tag(tag.name, tag.value));
}

void UnitTables::detach(Unit unit) {
    if (overlays_ || unit == primary_ || detached_.contains(unit))
        return;
    Tables& own = detached_[unit];
    // A unit among "all" goes on from what it answered before. One among several keeps what clients
    // wrote, but must not show the first's readings.
    if (!primary_)
        own.inherit(common_);
    else if (!separate_)
        own.inherit_from_clients(common_);
}

void UnitTables::inherit(UnitTables& old) {
    for (auto& [unit, tables] : old.detached_) {
        if (!units_[number(unit)])
            continue;
        if (!overlays_ && unit != primary_) {
            if (!primary_)
                detach(unit);
            detached_[unit].inherit(tables);
        }
    }
}

Tables& UnitTables::tables_of(Unit unit) {
    if (separate_)
        detach(unit);
    const auto own = detached_.find(unit);
    return own != detached_.end() ? own->second : common_;
}

Width UnitTables::width_at(Unit unit, Address address) {
    return address.table == Table::holding && tables_of(unit).is_wide(address.offset) ? Width::enron
                                                                                      : map_.width_at(address);
}

std::optional<UnitTables::Place> UnitTables::locate(Unit unit, Address address, std::size_t count) {
    if (address.offset + count > table_size)
        return std::nullopt;
    Tables& tables = tables_of(unit);
    if (address.table == Table::holding && tables.is_wide(address.offset))
        return Place{&tables.wide(), word_region(address.offset * 2, count * 2), Width::enron, false, unit};
    Database& store = overlays_ ? database_ : tables.of(address.table);
    const Region region = map_.locate(address, count);
    if (!store.holds(region))
        return std::nullopt;
    return Place{&store, region, map_.width_at(address), &store == &database_, unit};
}

Result<std::optional<UnitTables::Place>> UnitTables::place_for(Unit unit, Address address, std::size_t count,
                                                               bool enron) {
    if (!units_[number(unit)] || count == 0)
        return std::optional<Place>();
    detach(unit);
    return place_in(unit, address, count, enron);
}

Result<std::optional<UnitTables::Place>> UnitTables::shared_place(Address address, std::size_t count, bool enron) {
    for (std::size_t unit = 0; unit < units_.size(); ++unit)
        if (units_[unit] && !has_own_tables(static_cast<Unit>(unit)))
            return place_in(static_cast<Unit>(unit), address, count, enron);
    return std::optional<Place>();
}

Result<std::optional<UnitTables::Place>> UnitTables::place_in(Unit unit, Address address, std::size_t count,
                                                              bool enron) {
    const bool learns_enron =
        enron && !overlays_ && address.table == Table::holding && map_.width_at(address) != Width::enron;
    if (learns_enron && address.offset * std::size_t{2} + count <= table_size * 2) {
        const std::size_t end = address.offset + (count + 1) / 2;
        // Clients read a tag as the file describes it, so a feed does not change its width.
        const bool under_tag = std::ranges::any_of(tags_, [&](const auto& entry) {
            const Tag& tag = *entry.second;
            return tag.address.table == Table::holding && tag.address.offset < end &&
                   address.offset < tag.address.offset + registers_of(tag, port_) &&
                   &tables_of(port_.unit_of(tag)) == &tables_of(unit);
        });
        if (under_tag)
            return std::optional<Place>();
        return std::optional(Place{&tables_of(unit).wide(), word_region(address.offset * 2, count), Width::enron});
    }

    const bool wide = width_at(unit, address) == Width::enron;
    if (enron && !wide)
        return fail("{} is no Enron register on port {}; set enron there", format_address(address),
                    quote(port_.name));
    auto found = locate(unit, address, wide ? (count + 1) / 2 : count);
    if (!found)
        return fail("{} from {} run past the end of the table", counted(count, "value"), format_address(address));
    found->region = found->region.part(0, count);
    return found;
}

std::vector<Database*> UnitTables::own_holding_registers(std::optional<Unit> unit) {
    if (unit && units_[number(*unit)] && separate_)
        detach(*unit);
    std::vector<Database*> stores;
    for (auto& [owner, tables] : detached_)
        if (unit.value_or(owner) == owner)
            stores.push_back(&tables.of(Table::holding));
    return stores;
}

std::vector<UnitTables::Place> UnitTables::places_of(const Tag& tag) {
    const Unit unit = port_.unit_of(tag);
    const std::size_t words = tag.words_at_address();
    std::vector<Place> places;
    for (const Address address : tag.addresses()) {
        // After a reload, a tag can lie on registers that a feed has made Enron's.
        const auto found = locate(unit, address, width_at(unit, address) == Width::enron ? (words + 1) / 2 : words);
        if (!found)
            return {};
        places.emplace_back(*found).region = found->region.part(0, words);
    }
    return places;
}

std::optional<UnitTables::Place> UnitTables::locate_factor(const Tag& tag) {
    return tag.scale_factor ? locate(port_.unit_of(tag), *tag.scale_factor, 1) : std::nullopt;
}

std::uint16_t UnitTables::factor_of(const Tag& tag) {
    const auto place = locate_factor(tag);
    WordBuffer words(1);
    if (place)
        place->store->read(place->region, words);
    return words.front();
}

std::vector<const Tag*> UnitTables::changed_with(const Tag& tag) const {
    std::vector<const Tag*> tags{&tag};
    const auto [first, end] = scaled_.equal_range({port_.unit_of(tag), tag.address});
    for (const auto& [place, scaled] : std::ranges::subrange(first, end))
        tags.push_back(scaled);
    return tags;
}

bool UnitTables::has_value(const Tag& tag) {
    const std::vector<Place> places = places_of(tag);
    return !places.empty() &&
           std::ranges::all_of(places, [](const Place& place) { return place.store->is_known(place.region); });
}

WordBuffer UnitTables::words_of(const Tag& tag) {
    WordBuffer words;
    WordBuffer part;
    for (const Place& place : places_of(tag)) {
        place.store->read(place.region, part);
        words.insert(words.end(), part.begin(), part.end());
    }
    words.resize(tag.codec.type.words());
    return words;
}

Result<WordBuffer> UnitTables::encode(const Tag& tag, const Value& value, std::uint16_t factor) {
    if (places_of(tag).empty())
        return fail("tag {} lies outside the database", quote(tag.name));
    const Result<int> exponent = tag.codec.exponent_in(factor);
    Result<Value> number = exponent ? tag.codec.resolve(value) : exponent.error();
    if (number)
        number = tag.codec.rounded(*number, *exponent);
    const Result<WordBuffer> words =
        number ? tag.codec.encode(*number, words_of(tag).front(), *exponent) : number.error();
    return words ? words : fail("tag {}: {}", quote(tag.name), words.error().message);
}

Result<> UnitTables::set_tag(std::string_view name, const Value& value) {
    const Tag& tag = *tags_.at(name);
    const Result<WordBuffer> words = encode(tag, value, factor_of(tag));
    if (!words)
        return words.error();
    std::vector<std::pair<const Tag*, WordBuffer>> changes{{&tag, *words}};
    for (const Tag* scaled : changed_with(tag)) {
        // Registers that somebody else has written since are theirs.
        const auto exact = exact_.find(scaled);
        const Result<WordBuffer> old =
            exact != exact_.end() ? encode(*scaled, exact->second, factor_of(*scaled)) : Error{};
        if (scaled == &tag || !old || *old != words_of(*scaled) || !scaled->codec.exponent_in(words->front()))
            continue;
        const Result<WordBuffer> rescaled = encode(*scaled, exact->second, words->front());
        if (!rescaled)
            return fail("tag {} keeps its value, since with the new one, {}", quote(name),
                        rescaled.error().message);
        changes.emplace_back(scaled, *rescaled);
    }
    for (const auto& [changed, content] : changes) {
        Words rest = content;
        for (const Place& place : places_of(*changed)) {
            place.store->write(place.region, rest.first(place.region.count()));
            rest = rest.subspan(place.region.count());
        }
    }
    if (tag.scale_factor)
        exact_[&tag] = value;
    return {};
}

} // namespace mcm
