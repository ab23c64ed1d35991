#include "engine/gateway/served_values.hpp"

#include "base/text.hpp"
#include "config/plan/plan.hpp"
#include <ranges>

namespace mcm {

ServedValues::ServedValues(const Config& config, Database& database, const ServedTags& tags, Options options)
    : config_(config), database_(database), tags_(tags), options_(std::move(options)),
      sources_(tag_sources(config)) {
    for (const Port& port : config.ports) {
        const StaleScope scope = stale_scope(config, port, sources_);
        widest_scope_ = std::max(widest_scope_, scope);
        if (scope != StaleScope::nothing && port.slave.stale_after)
            shortest_age_ = std::min(*port.slave.stale_after, shortest_age_.value_or(*port.slave.stale_after));
    }
}

/// Whether a linked tag's source has its scale factor at the same place, so that the factor's own value can be
/// served.
bool ServedValues::is_polled_alike(const Tag& tag, const Port& port) const {
    const TagSource& source = sources_.find(tag.name)->second;
    return source.tag->scale_factor == tag.scale_factor &&
           config_.ports[source.port].unit_of(*source.tag) == port.unit_of(tag);
}

UnitTables* ServedValues::tables_of(const Port* port) const {
    const auto served = std::ranges::find(served_, port, &Served::port);
    return served != served_.end() ? served->tables : nullptr;
}

void ServedValues::start() {
    const std::vector<Usage> uses = served_.empty() ? std::vector<Usage>() : all_usage(config_);
    const auto each = [&uses](Usage::Kind kind) {
        return uses | std::views::filter([kind](const Usage& use) { return use.kind == kind; });
    };
    const bool shows_copies = options_.mirrors_masters || options_.has_feed;
    for (const Usage& use : each(Usage::Kind::slave_tag))
        if (UnitTables* tables = tables_of(use.port))
            claim_tag(use, *tables);
    // Units that get tables of their own do so now, so that they have the claims that follow.
    for (const Usage& use : each(Usage::Kind::copy))
        if (UnitTables* tables = tables_of(use.port); tables != nullptr && shows_copies)
            tables->detach(use.operation.unit);
    for (const Usage& use : uses) {
        if (use.owner != Owner::command && use.owner != Owner::status_table)
            continue;
        const auto state = use.kind == Usage::Kind::read_command ? Ledger::State::bad : Ledger::State::good;
        for (Database* store :
             stores_for(use.command != nullptr ? std::optional(use.operation.unit) : std::nullopt))
            store->ledger().claim(use.region, use.owner, state);
    }
    for (const Usage& use : each(Usage::Kind::copy))
        if (UnitTables* tables = tables_of(use.port); tables != nullptr && shows_copies)
            claim_copy(use, *tables);
}

void ServedValues::claim_tag(const Usage& use, UnitTables& tables) {
    const Tag& tag = *use.tag;
    for (const UnitTables::Place& place : tables.places_of(tag)) {
        Ledger& ledger = place.store->ledger();
        const Region bits = bits_of(tag, place.region);
        if (use.owner == Owner::linked_tag)
            ledger.claim(bits, use.owner, Ledger::State::bad, number(use.port->unit_of(tag)));
        else if (use.owner == Owner::file || tracks_everything())
            ledger.claim(bits, use.owner, use.owner == Owner::file ? Ledger::State::good : Ledger::State::unfed);
        if (!use.rival.empty()) {
            ledger.contest(bits);
            contested_.insert(&tag);
        }
    }
    const auto factor = use.owner == Owner::linked_tag ? tables.locate_factor(tag) : std::nullopt;
    if (factor && !is_polled_alike(tag, *use.port))
        factor->store->ledger().claim(factor->region, Owner::file, Ledger::State::good);
}

void ServedValues::claim_copy(const Usage& use, UnitTables& tables) {
    const Operation& read = use.operation;
    const auto found = tables.place_for(read.unit, {table_of(read.function).value_or(Table::holding), read.address},
                                        read.values(), read.width == Width::enron);
    if (const std::optional<UnitTables::Place> place = found ? *found : std::nullopt)
        place->store->ledger().claim_copy(place->region, {number(read.unit), use.source});
}

std::function<bool(const UnitTables::Place&)> ServedValues::stale_test(const Port& port) const {
    const StaleScope scope = stale_scope(config_, port, sources_);
    const bool may_have_misfits = options_.has_feed && !port.tags.empty() && !port.slave.on_stale &&
                                  !config_.profile().habits.serves_stale_tags;
    if (scope == StaleScope::nothing && !may_have_misfits)
        return {};
    return [this, scope, &port](const UnitTables::Place& place) {
        return place.store->ledger().is_stale(place.region,
                                              {{options_.clock(), writer_},
                                               scope != StaleScope::everything,
                                               port.slave.stale_after,
                                               number(place.unit)},
                                              [&place](const Region& bits) { return place.store->is_known(bits); });
    };
}

bool ServedValues::end_writer() {
    const bool fed_any = std::exchange(writer_has_fed_, false);
    ++writer_;
    return fed_any && any_port_cares() && !served_.empty() && !shortest_age_;
}

std::vector<Database*> ServedValues::stores_for(std::optional<Unit> unit) {
    std::vector<Database*> stores{&database_};
    for (const Served& served : served_)
        std::ranges::copy(served.tables->own_holding_registers(unit), std::back_inserter(stores));
    return stores;
}

void ServedValues::stored(const StoreItem& item, Arrival arrival) {
    const bool mirrors = arrival.writer != 0 || options_.mirrors_masters;
    for (Database* store : mirrors ? stores_for(item.unit) : std::vector{&database_}) {
        if (store != &database_ && !item.values.empty())
            store->write(item.region, item.values);
        if (item.was_write)
            store->ledger().set_unsent(item.region, item.failed && tracks_everything());
        else if (item.failed)
            store->ledger().spoil(item.region);
        else
            store->ledger().renew(item.region, arrival);
        rescale_with(*store, item.region);
    }
}

bool ServedValues::is_own_master(std::string_view port) const {
    const auto found = std::ranges::find(config_.ports, port, &Port::name);
    return found != config_.ports.end() && found->is_master();
}

Result<> ServedValues::place(const PlaceItem& item, Arrival arrival) {
    const bool failed = item.values.empty();
    const std::size_t count = failed ? item.failed_count * (item.enron ? 2 : 1) : item.values.size();
    const bool own = is_own_master(item.port);
    for (const Served& served : served_) {
        if ((failed && !own && !tracks_everything()) || (own && served.tables->shares_tags_with_all()))
            continue;
        const auto found = served.tables->place_for(item.unit, item.address, count, item.enron);
        // The file's own masters did not ask for their registers to be served, so a lack of room is no error.
        if (!found && !own && !failed)
            return found.error();
        if (found && *found)
            fill(**found, item, own, arrival);
    }
    return {};
}

/// What comes from one of the file's `own` masters lands only where nothing else has its place.
void ServedValues::fill(const UnitTables::Place& place, const PlaceItem& item, bool own, Arrival arrival) {
    Database& store = *place.store;
    for (const Region& run :
         own ? store.ledger().runs_up_to(place.region, Owner::copy) : std::vector{place.region}) {
        if (item.values.empty()) {
            store.ledger().spoil(run);
            continue;
        }
        store.write(run, Words(item.values).subspan(run.first() - place.region.first(), run.count()));
        // An event can read registers that the file does not name.
        if (own && !item.was_write && arrival.writer == 0)
            store.ledger().claim_copy(run, {number(item.unit)});
        if (!item.was_write || !own)
            store.ledger().renew(run, arrival);
        writer_has_fed_ |= arrival.writer == writer_ && store.ledger().has(run, Owner::copy);
        rescale_with(store, run);
    }
}

/// A value and its scale factor change together.
void ServedValues::rescale_with(Database& store, const Region& changed) {
    for (const ServedTags::Entry* entry : tags_.entries_at({&store, changed})) {
        if (!entry->is_factor)
            continue;
        auto& latest = std::ranges::find(served_, entry->tables, &Served::tables)->latest;
        const auto found = latest.find(entry->tag->name);
        if (found == latest.end() || found->second.factor == entry->tables->factor_of(*entry->tag))
            continue;
        const Latest held = found->second;
        static_cast<void>(set_tag(*entry->tables, entry->tag->name, held.value, held.arrival));
        found->second.misfit = held.misfit;
    }
}

Result<> ServedValues::set_tag(UnitTables& tables, std::string_view name, const Value& value, Arrival arrival) {
    const Tag& tag = tables.tag(name);
    Result<> set = is_null(value) ? Result<>() : tables.set_tag(name, value);
    const std::vector<UnitTables::Place> places = tables.places_of(tag);
    if (places.empty())
        return set;
    for (const UnitTables::Place& place : places) {
        Ledger& ledger = place.store->ledger();
        const Region bits = bits_of(tag, place.region);
        if (set && !is_null(value)) {
            ledger.renew(bits, arrival);
            ledger.set_unsent(bits, false);
        } else {
            ledger.spoil(bits, set ? Ledger::State::bad : Ledger::State::misfit);
        }
    }
    bool was_said = false;
    if (sources_.contains(name)) {
        writer_has_fed_ |= arrival.writer == writer_;
        tables.forget_value(tag);
        Latest& latest = std::ranges::find(served_, &tables, &Served::tables)->latest[tag.name];
        was_said = latest.misfit && arrival.writer == 0;
        latest = {value, arrival, !set, tables.factor_of(tag)};
    }
    for (const UnitTables::Place& place : places)
        rescale_with(*place.store, place.region);
    return was_said ? Result<>() : set;
}

void ServedValues::set_tags(std::string_view name, const Value& value, Arrival arrival) {
    for (const Served& served : served_)
        if (served.tables->has_tag(name))
            if (const Result<> set = set_tag(*served.tables, name, value, arrival); !set && options_.notify)
                options_.notify(fmt::format("port {}: {}", served.port->name, set.error().message));
}

void ServedValues::show_latest(std::string_view name) {
    for (const Served& served : served_)
        if (const auto latest = served.latest.find(name); latest != served.latest.end())
            static_cast<void>(set_tag(*served.tables, name, Value(latest->second.value), latest->second.arrival));
}

bool ServedValues::has_same_source(std::string_view name, const ServedValues& old) const {
    const auto source = sources_.find(name);
    if (source == sources_.end())
        return false;
    const auto identity = [](const TagSource& each, const Config& config) {
        const Port& port = config.ports[each.port];
        const Tag& tag = *each.tag;
        return std::tuple(port.enabled, port.link_for(tag), port.unit_of(tag));
    };
    const TagSource& before = old.sources_.find(name)->second;
    return identity(source->second, config_) == identity(before, old.config_) &&
           source->second.tag->reads_like(*before.tag);
}

/// What a linked tag has left behind, nothing would renew.
void ServedValues::clear_if_left(const Served& before, const Tag& tag, const ServedValues& old) {
    const auto heir =
        std::ranges::find_if(served_, [&](const Served& each) { return each.port->name == before.port->name; });
    const bool has_heir = heir != served_.end();
    const std::vector<UnitTables::Place> left = (has_heir ? heir->tables : before.tables)->places_of(tag);
    const auto is_same = [](const UnitTables::Place& a, const UnitTables::Place& b) {
        return a.store == b.store && a.region == b.region;
    };
    if (has_heir && heir->tables->has_tag(tag.name) && has_same_source(tag.name, old) &&
        std::ranges::equal(left, heir->tables->places_of(heir->tables->tag(tag.name)), is_same))
        return;
    for (const UnitTables::Place& place : left) {
        if (has_heir)
            place.store->clear(bits_of(tag, place.region));
        else if (place.on_database && database_.holds(place.region))
            database_.clear(bits_of(tag, place.region));
    }
}

void ServedValues::inherit(const ServedValues& old) {
    writer_ = old.writer_;
    for (const Served& before : old.served_)
        for (const auto& entry : before.latest)
            clear_if_left(before, before.tables->tag(entry.first), old);
    for (const Served& before : old.served_)
        for (const auto& [name, latest] : before.latest)
            for (const Served& served : has_same_source(name, old) ? served_ : std::span<const Served>())
                if (served.tables->has_tag(name))
                    static_cast<void>(set_tag(*served.tables, name, latest.value, latest.arrival));
    for (const Served& served : served_)
        for (const Tag& tag : served.port->tags)
            if (!is_null(tag.value) && !served.tables->has_value(tag))
                static_cast<void>(served.tables->set_tag(tag.name, tag.value));
    if (tracks_everything())
        inherit_commands(old.config_);
}

void ServedValues::inherit_commands(const Config& old) {
    for (const Port& before : old.ports) {
        const auto port = std::ranges::find(config_.ports, before.name, &Port::name);
        for (const Command& command : before.commands) {
            const Operation operation = operation_of(command, before, old.profile());
            const auto region = region_of(command, before, old.profile());
            if (region && !is_write(operation.function) && database_.holds(*region) &&
                (port == config_.ports.end() || std::ranges::count(port->commands, command) == 0))
                for (Database* store : stores_for(operation.unit))
                    store->clear(*region);
        }
    }
    // The words of a command that is new or has changed hold what some other source left there.
    for (const Port& port : config_.ports) {
        const auto before = std::ranges::find(old.ports, port.name, &Port::name);
        for (const Command& command : port.commands) {
            const Operation operation = operation_of(command, port, config_.profile());
            const auto region = region_of(command, port, config_.profile());
            if (region && !is_write(operation.function) &&
                (before == old.ports.end() || !port.enabled || port.link != before->link ||
                 std::ranges::count(before->commands, command) == 0))
                stored({*region, {}, operation.unit, true}, from_here());
        }
    }
}

void ServedValues::record(const Transaction& transaction) {
    if (!transaction.address)
        return;
    const bool failed = transaction.status != Status::ok;
    const bool was_write = is_write(transaction.function);
    const Arrival arrival = from_here().lasting(transaction.good_for);
    const Words values = failed ? transaction.override_values : transaction.values;
    if (transaction.db) {
        const std::size_t count = values.empty() ? transaction.count * (transaction.enron ? 2 : 1) : values.size();
        const Region region = Region::of(holds_bits(transaction.address->table), *transaction.db, count);
        if (database_.holds(region))
            stored({region, {values.begin(), values.end()}, transaction.unit, failed, was_write}, arrival);
    } else if (options_.mirrors_masters && !(was_write && values.empty())) {
        static_cast<void>(place({transaction.unit, *transaction.address, narrowed(values, transaction.count),
                                 transaction.enron, was_write, std::string(transaction.port), transaction.count},
                                arrival));
    }
}

void ServedValues::record(const Row& row) {
    WordBuffer values;
    for (const auto& [offset, word] : words_in(row))
        values.push_back(static_cast<std::uint16_t>(word));
    const Region region = word_region(parse_integer(row.text_of("db")).value_or(0), values.size());
    stored({region, std::move(values)}, from_here());
}

} // namespace mcm
