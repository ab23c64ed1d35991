// The part of Station that routes a feed's records to the database and the ports.

#include "base/text.hpp"
#include "engine/gateway/station.hpp"

namespace mcm {

Result<> Station::feed(JsonRecord& record) {
    const auto good_for = good_for_in(record);
    const Duration age = age_of(record);
    const auto items = parse_feed(record);
    if (!items)
        return items.error();
    arrival_ = served_.from_feed().lasting(good_for);
    arrival_.at -= age;
    for (const FeedItem& item : *items)
        if (Result<> applied = std::visit([this](const auto& each) { return apply(each); }, item); !applied)
            return applied;
    return {};
}

/// Only `stale_after` goes by a record's own time, since that relies on the writer's clock.
Duration Station::age_of(JsonRecord& record) {
    const auto limit = served_.shortest_age();
    if (!limit || !options_.slaves || !options_.wall_clock || !record.has("time"))
        return {};
    const auto time = parse_time(record.text("time"));
    if (!time) {
        record.refuse(
            fail(R"(with stale_after, "time" must be like "2026-01-05T10:00:00Z"; correct it, or leave it out)"));
        return {};
    }
    const Duration age = std::max<Duration>(options_.wall_clock() - *time, {});
    if (age > *limit && !std::exchange(has_said_old_, true) && options_.poll.notify)
        options_.poll.notify(fmt::format(
            "a fed record of {} is older than stale_after, and is not served; if it is new, compare the clocks",
            format_time(*time)));
    return age;
}

void Station::end_feed() {
    if (served_.end_writer() && options_.poll.notify)
        options_.poll.notify("the feed has ended, so the values that it gave are stale");
}

Result<> Station::apply(const StoreItem& item) {
    if (!database_.holds(item.region) && item.values.empty() && item.failed)
        return {};
    if (!database_.holds(item.region))
        return fail("the database ends at word {}, before the end of {}", database_.size() - 1,
                    describe(item.region));
    if (!item.values.empty())
        database_.write(item.region, item.values);
    served_.stored(item, arrival_);
    if (options_.kept == nullptr || (item.values.empty() && (item.was_write || !database_.is_known(item.region))))
        return {};
    WordBuffer values;
    database_.read(item.region, values);
    return options_.kept->keep({.table = item.region.bits() ? Table::coil : Table::holding}, item.region.first(),
                               values, kept_time(!item.failed));
}

/// A failure keeps the old values too, as stale ones.
Result<> Station::keep_fed(const PlaceItem& item) {
    for (std::size_t index = 0; options_.kept != nullptr && index < ports_.size(); ++index) {
        UnitTables* tables = ports_[index].tables.get();
        if (tables == nullptr || !tables->units()[number(item.unit)])
            continue;
        WordBuffer values = item.values;
        if (const auto place =
                values.empty() ? tables->locate(item.unit, item.address, item.failed_count) : std::nullopt;
            place && place->store->ledger().has(place->region, Owner::feed) &&
            place->store->is_known(place->region))
            place->store->read(place->region, values);
        if (values.empty())
            continue;
        if (Result<> kept = options_.kept->keep(config_.ports[index], *tables, item.unit, item.address, values,
                                                kept_time(!item.values.empty()));
            !kept)
            return kept;
    }
    return {};
}

Result<> Station::apply(const PlaceItem& item) {
    bool taken = false;
    for (const Engines& engines : ports_) {
        if (engines.poller)
            taken |= engines.poller->place(item, now());
        taken |= engines.tables && engines.tables->units()[number(item.unit)];
    }
    if (Result<> placed = served_.place(item, arrival_); !placed)
        return placed;
    if (Result<> kept = keep_fed(item); !kept)
        return kept;
    // A master sends only what its file provides for, so that no stray record can write to a plant.
    if (!taken && item.was_write && options_.masters)
        return fail("no write command sends to unit {}, {}; add one, or use an event record", number(item.unit),
                    format_address(item.address));
    return {};
}

Result<> Station::apply(const TagItem& item) {
    const auto has_tag = [&item](const Engines& engines) {
        return (engines.poller && engines.poller->has_tag(item.name)) ||
               (engines.tables && engines.tables->has_tag(item.name));
    };
    // A record's port is often the one it came from, in another program. It chooses only if it has the tag here.
    std::vector<const Engines*> owners;
    for (std::size_t index = 0; index < ports_.size(); ++index) {
        if (!has_tag(ports_[index]))
            continue;
        if (config_.ports[index].name == item.port) {
            owners = {&ports_[index]};
            break;
        }
        owners.push_back(&ports_[index]);
    }
    // A single pass must tell of each write that it leaves out.
    const bool once = options_.poll.scans == 1U;
    const bool names_own_master = std::ranges::any_of(ports_, [&item](const Engines& engines) {
        return engines.poller && engines.poller->port().name == item.port;
    });
    if (is_null(item.value) && once && !owners.empty())
        return fail(R"(tag {} has no "value", and is not written)", quote(item.name));
    if (is_null(item.value))
        std::erase_if(
            owners, [&item](const Engines* owner) { return !owner->tables || !owner->tables->has_tag(item.name); });
    else if (owners.empty() && (item.port.empty() || (names_own_master && once)))
        return fail("there is no tag named {}", quote(item.name));
    const auto writes = [&item](const Engines* owner) {
        return owner->poller && owner->poller->has_tag(item.name);
    };
    const auto masters = std::ranges::count_if(owners, writes);
    if (masters > 1)
        return fail("several master ports have a tag named {}; give the record a \"port\"", quote(item.name));
    // A linked tag shows the new value once the device does, and not before.
    if (masters == 1 && served_.any_port_cares())
        std::erase_if(owners, std::not_fn(writes));

    // A value that does not fit one port's tag must still reach the others.
    Result<> outcome;
    for (const Engines* owner : owners)
        if (const Result<> given = give_tag(*owner, item); outcome)
            outcome = given;
    return outcome;
}

Result<> Station::give_tag(const Engines& engines, const TagItem& item) {
    if (engines.poller && engines.poller->has_tag(item.name))
        return engines.poller->write_tag(item.name, item.value, now());
    const Result<> set = served_.set_tag(*engines.tables, item.name, item.value, arrival_);
    const Result<> kept = keep_tag(engines, item.name, set && !is_null(item.value));
    return set ? kept : set;
}

Result<> Station::keep_tag(const Engines& engines, const std::string& name, bool is_good) {
    if (options_.kept == nullptr || !engines.tables->has_value(engines.tables->tag(name)))
        return {};
    const Port& port = config_.ports[static_cast<std::size_t>(&engines - ports_.data())];
    for (const Tag* tag : engines.tables->changed_with(engines.tables->tag(name))) {
        const WordBuffer words = engines.tables->words_of(*tag);
        Words rest = words;
        for (const Address address : tag->addresses()) {
            if (Result<> kept = options_.kept->keep(port, *engines.tables, port.unit_of(*tag), address,
                                                    rest.first(tag->words_at_address()), kept_time(is_good));
                !kept)
                return kept;
            rest = rest.subspan(tag->words_at_address());
        }
    }
    return {};
}

Result<Poller*> Station::poller_named(const std::string& name) {
    std::vector<std::string_view> names;
    Poller* only = nullptr;
    for (const Engines& engines : ports_) {
        if (!engines.poller)
            continue;
        only = engines.poller.get();
        if (only->port().name == name)
            return only;
        names.push_back(only->port().name);
    }
    if (names.empty())
        return fail("this record is for a master port, and none runs here");
    if (!name.empty())
        return unknown("master port", name, names);
    if (names.size() > 1)
        return fail("\"port\" is missing; give {}", either(names));
    return only;
}

Result<> Station::apply(const EventItem& item) {
    const auto poller = poller_named(item.port);
    Result<> queued = poller ? (*poller)->queue_event(item) : poller.error();
    failed_elsewhere_ |= !queued;
    return queued;
}

Result<> Station::apply(const TriggerItem& item) {
    const auto poller = poller_named(item.port);
    Result<> queued = poller ? (*poller)->trigger(item.command) : poller.error();
    failed_elsewhere_ |= !queued;
    return queued;
}

Result<> Station::apply(const SlaveItem& item) {
    const auto poller = poller_named(item.port);
    if (!poller)
        return poller.error();
    (*poller)->enable_unit(item.unit, item.enabled, now());
    return {};
}

} // namespace mcm
