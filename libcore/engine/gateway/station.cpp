#include "engine/gateway/station.hpp"

#include "base/text.hpp"
#include "config/plan/timing.hpp"

namespace mcm {

namespace {

Port without_polling(Port port) {
    port.commands.clear();
    port.tags.clear();
    port.master.error_pointer = port.master.slave_status_pointer = no_pointer;
    return port;
}

} // namespace

PortCounters* Station::Engines::counters() const {
    if (poller)
        return &poller->counters();
    return server ? &server->counters() : nullptr;
}

Station::Station(std::shared_ptr<const Config> config, Recorder& recorder, Options options)
    : shared_config_(std::move(config)), config_(*shared_config_), recorder_(recorder),
      options_(std::move(options)), database_(config_.database_words()),
      served_tags_([this, epoch = options_.epoch.value_or(now())] { return now() - epoch; }),
      served_(config_, database_, served_tags_,
              {options_.is_gateway, options_.has_feed && !options_.masters, options_.clock, options_.poll.notify}),
      gateway_{config_, [this](std::size_t port) { return ports_[port].poller.get(); },
               options_.records_writes ? &recorder_ : nullptr, options_.poll.notify},
      linked_writes_(gateway_, served_, served_tags_, options_.is_gateway),

      ports_(config_.ports.size()), status_{&config_.profile()} {
    complete_poll_options();
    const Instant start = now();
    const std::vector<std::size_t> slots = config_.slots();
    const auto runs_here = [this](const Port& port) {
        return port.enabled && (port.is_master() ? options_.masters : options_.slaves);
    };
    for (std::size_t index = 0; index < ports_.size(); ++index)
        if (runs_here(config_.ports[index]) && config_.ports[index].serves())
            add_tables(index);
    served_.start();
    restore_kept();
    for (std::size_t index = 0; index < ports_.size(); ++index) {
        const Port& port = config_.ports[index];
        const bool runs = runs_here(port);
        if (runs && port.polls())
            start_master(index, port, start);
        else if (port.enabled && options_.slaves && is_forwarded_to(config_, port))
            start_master(index, bare_ports_.emplace_back(without_polling(port)), start);
        if (runs && port.serves())
            start_slave(index);
        status_.ports.resize(std::max(status_.ports.size(), slots[index] + 1));
        status_.ports[slots[index]] = {runs ? ports_[index].counters() : nullptr, port.is_master()};
        add_status_table(port.status_pointer, port_status_layout(slots[index]));
    }
    add_status_table(config_.module.status_pointer, status_layout(config_.profile(), ports_.size()));
    refresh_status();

    if (std::ranges::none_of(ports_, [](const Engines& engines) { return engines.poller != nullptr; }))
        return;
    database_.watch([this](const Region& region) {
        for (const Engines& engines : ports_)
            if (engines.poller)
                engines.poller->database_changed(region, now());
    });
}

/// Adds what the slave ports need of the masters, whether they run here or down a pipe.
void Station::complete_poll_options() {
    PollOptions& poll = options_.poll;
    poll.clock = options_.clock;
    poll.wall_clock = options_.wall_clock;
    poll.grid = std::make_shared<ScanGrid>();
    if (poll.aligns)
        poll.grid->align(now(), options_.wall_clock(), shortest_interval(config_));
    poll.withdraws_values |= served_.any_port_cares();
    if (options_.slaves && std::ranges::any_of(config_.ports, &Port::serves))
        poll.listeners.push_back(&served_);
    poll.tells_good_for = served_.any_port_cares() && !options_.slaves && !poll.changes_only && !poll.scans;
    // A slave down the pipe must hear of a value that does not change, before it goes stale there.
    if (const auto age = served_.shortest_age(); age && !options_.slaves)
        poll.longest_silence = std::min(*age / 3, poll.longest_silence.value_or(*age));
}

void Station::start_master(std::size_t index, const Port& port, Instant start) {
    ports_[index].poller =
        std::make_unique<Poller>(port, config_.profile(), database_, recorder_, options_.poll, start);
    options_.poll.earlier_links += ports_[index].poller->link_count();
}

void Station::add_tables(std::size_t index) {
    const Port& port = config_.ports[index];
    Engines& engines = ports_[index];
    engines.tables = std::make_unique<UnitTables>(config_, port, database_, common_, options_.separate_units);
    served_.add(port, *engines.tables);

    const bool links_tags = options_.masters || options_.has_feed;
    served_tags_.add(port, *engines.tables,
                     [&](const Tag& tag) { return links_tags && served_.sources().contains(tag.name); });
}

void Station::restore_kept() {
    if (options_.kept == nullptr)
        return;
    const auto tables_of = [this](const std::string& name) {
        const auto port = std::ranges::find(config_.ports, name, &Port::name);
        return port == config_.ports.end()
                   ? nullptr
                   : ports_[static_cast<std::size_t>(port - config_.ports.begin())].tables.get();
    };
    const auto keep_age = [this](Database& store, const Region& region, KeptValues::FedAt fed_at) {
        for (const Region& run : store.ledger().runs_up_to(region, Owner::status_table)) {
            if (!fed_at)
                store.ledger().release(run);
            else if (fed_at == WallTime())
                store.ledger().spoil(run);
            else
                store.ledger().renew(
                    run, served_.from_earlier_run(std::max<Duration>(options_.wall_clock() - *fed_at, {})));
        }
    };
    const std::size_t homeless = options_.kept->restore(database_, tables_of, keep_age);
    if (homeless > 0 && options_.poll.notify)
        options_.poll.notify(
            fmt::format("the state file has {} for ports, units or addresses that are not served; they stay in it",
                        counted(homeless, "value")));
}

void Station::start_slave(std::size_t index) {
    const Port& port = config_.ports[index];
    Engines& engines = ports_[index];

    Server::Options serving{.recorder = gateway_.recorder,
                            .records_db = options_.records_db,
                            .is_stale = served_.stale_test(port),
                            .notify = options_.poll.notify};
    serving.admit = [this, index, &port, &engines](const Write& write) {
        if (congested_ && options_.records_writes)
            return Admission::busy;
        if (const auto admission = linked_writes_.admit(port, *engines.server, write))
            return *admission;
        const Admission admission = options_.admit ? options_.admit(index, write) : Admission::apply;
        if (admission == Admission::apply)
            linked_writes_.note_stored(port, write);
        return admission;
    };
    if (served_tags_.concerns(port))
        serving.served_tags = &served_tags_;
    if (KeptValues* kept = options_.kept) {
        const auto was_kept = [this](const Result<>& result) {
            if (!result && options_.poll.notify)
                options_.poll.notify("a write was refused: " + result.error().message);
            return static_cast<bool>(result);
        };
        serving.keep = [kept, was_kept, &port, &engines](Unit unit, Address address, Words values) {
            return was_kept(kept->keep(port, *engines.tables, unit, address, values));
        };
        serving.keep_file = [kept, was_kept, &port, &engines](Unit unit, const FileRange& range) {
            const auto owner = engines.tables->has_own_tables(unit) ? std::optional(unit) : std::nullopt;
            return was_kept(
                kept->keep({.port = port.name, .unit = owner, .file = range.file}, range.record, range.values));
        };
    }
    if (!port.slave.forward.empty()) {
        engines.forwarder = std::make_unique<Forwarder>(gateway_, port);
        serving.forwarded = engines.forwarder->units();
        serving.forward = [this, &engines](Exchange& exchange) {
            return engines.forwarder->forward(*engines.server, exchange, congested_);
        };
    }
    engines.server = std::make_unique<Server>(config_, port, *engines.tables, std::move(serving));
}

void Station::inherit_data(Station& old) {
    common_.inherit(old.common_);
    status_.blocks = old.status_.blocks;
    failed_elsewhere_ |= old.any_failed();
    for (const Engines& engines : ports_)
        if (engines.poller)
            engines.poller->publish_tables();
}

void Station::inherit_ports(Station& old, bool keeps_queues) {
    for (std::size_t index = 0; index < ports_.size(); ++index) {
        const auto namesake = std::ranges::find(old.config_.ports, config_.ports[index].name, &Port::name);
        if (namesake == old.config_.ports.end())
            continue;
        const Engines& before = old.ports_[static_cast<std::size_t>(namesake - old.config_.ports.begin())];
        if (ports_[index].tables && before.tables)
            ports_[index].tables->inherit(*before.tables);
        if (ports_[index].poller && before.poller)
            ports_[index].poller->inherit(*before.poller, keeps_queues, now());
    }
    served_.inherit(old.served_);
    old.cancel_waiting("its port is not in the new file");
    failed_elsewhere_ |= old.any_failed();
}

void Station::cancel_waiting(std::string_view why) {
    for (const Engines& engines : ports_)
        if (engines.poller)
            engines.poller->cancel_waiting(why);
}

void Station::set_congested(bool congested) {
    congested_ = congested;
    for (const Engines& engines : ports_)
        if (engines.poller)
            engines.poller->set_congested(congested);
}

bool Station::polling_done() const {
    return std::ranges::all_of(ports_,
                               [](const Engines& engines) { return !engines.poller || engines.poller->done(); });
}

void Station::give_up_waiting() {
    for (const Engines& engines : ports_)
        if (engines.poller)
            engines.poller->give_up_waiting();
}

std::size_t Station::give_up_unread() {
    std::size_t count = 0;
    for (const Engines& engines : ports_)
        count += engines.poller ? engines.poller->give_up_unread(now()) : 0;
    return count;
}

std::size_t Station::writes_left() const {
    std::size_t count = 0;
    for (const Engines& engines : ports_)
        count += engines.poller ? engines.poller->writes_left() : 0;
    return count;
}

bool Station::any_failed() const {
    return failed_elsewhere_ || std::ranges::any_of(ports_, [](const Engines& engines) {
               return engines.poller && engines.poller->any_failed();
           });
}

void Station::reset_counters() {
    status_.blocks = {};
    status_.scans = 0;
    for (const Engines& engines : ports_)
        if (PortCounters* counters = engines.counters())
            *counters = {};
}

void Station::add_status_table(int pointer, std::vector<StatusField> layout) {
    if (pointer == no_pointer)
        return;
    WordBuffer zeros(layout.size());
    database_.write(static_cast<WordAddress>(pointer), zeros);
    status_tables_.push_back({static_cast<std::size_t>(pointer), std::move(layout), std::move(zeros)});
}

void Station::refresh_status() {
    ++status_.scans;
    for (const StatusTable& table : status_tables_) {
        for (std::size_t offset = 0; offset < table.layout.size(); ++offset) {
            const StatusField& field = table.layout[offset];
            // The words of a port that another process runs come through the feed.
            if (field.is_per_port() && !status_.runs(field.index))
                continue;
            database_.set(static_cast<WordAddress>(table.first + offset), status_.value(field));
        }
    }
}

void Station::publish_status() {
    for (StatusTable& table : status_tables_) {
        const WordBuffer current = status_.values(table.layout);
        const auto is_news = [&](std::size_t offset) {
            const StatusField& field = table.layout[offset];
            return field.is_per_port() && status_.runs(field.index) && status_.ports[field.index].master &&
                   current[offset] != table.published[offset];
        };
        for (std::size_t offset = 0; offset < current.size(); ++offset) {
            const std::size_t first = offset;
            while (offset < current.size() && is_news(offset))
                ++offset;
            if (offset == first)
                continue;
            const Row record = set_record(table.first + first, Words(current).subspan(first, offset - first));
            recorder_.record(record);
            served_.record(record);
        }
        table.published = current;
    }
}

} // namespace mcm
