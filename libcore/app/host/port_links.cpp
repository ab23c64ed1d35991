#include "app/host/port_links.hpp"

#include "base/text.hpp"
#include "io/process/log.hpp"

namespace mcm {
namespace {

/// The counters change with every request; the next program hears of them this often at most.
constexpr Duration status_pause = 200ms;

Port link_settings(const Port& port) {
    Port settings;
    settings.name = port.name;
    settings.role = port.role;
    settings.link = port.link;
    settings.enron = port.enron;
    settings.quirks = port.quirks;
    settings.device_quirks = port.device_quirks;
    settings.tls = port.tls;
    settings.allow = port.allow;
    settings.line = port.line;
    settings.master = port.master;
    settings.slave = port.slave;
    settings.plus = port.plus;
    // These matter to the engines alone.
    settings.master.error_pointer = settings.master.slave_status_pointer = no_pointer;
    settings.slave.forward.clear();
    return settings;
}

} // namespace

void trace_traffic(WallTime time, std::string_view port, Traffic traffic, Bytes bytes) {
    constexpr std::array<std::string_view, 6> marks{">", "<", "?", "RTS on", "RTS off", "CTS"};
    const std::string_view text = text_of(bytes);
    const bool ascii = text.starts_with(':') && text.ends_with("\r\n");
    write_error_output(fmt::format("{} {}{}{} {}\n", format_time(time).substr(11, 12), printable(port),
                                   port.empty() ? "" : " ", marks[static_cast<std::size_t>(traffic)],
                                   ascii ? printable(trim(text)) : to_hex(bytes)));
}

PortLinks::PortLinks(Runtime& runtime, Station& station, Credentials credentials, Options options)
    : runtime_(runtime), station_(&station), options_(std::move(options)),
      status_publisher_(runtime.loop(),
                        [this] {
                            next_publication_ = runtime_.loop().now() + status_pause;
                            station_->publish_status();
                        }),
      done_check_(runtime.loop(), [this] {
          if (options_.on_done && station_->polling_done())
              options_.on_done();
      }) {
    switch_to(station, std::move(credentials));
}

PortLinks::~PortLinks() {
    close_all();
}

void PortLinks::close(std::unique_ptr<Polled> polled) const {
    if (polled && polled->link && polled->link->history().is_worth_keeping())
        options_.histories->insert_or_assign(polled->link->place(), polled->link->history());
}

void PortLinks::close_all() {
    for (const Station::Engines& engines : station_->ports())
        if (engines.poller)
            engines.poller->on_work({});
    for (const auto& links : std::exchange(ports_, {}))
        for (auto& polled : links ? links->polled : std::span<std::unique_ptr<Polled>>())
            close(std::move(polled));
}

bool PortLinks::holds(const Endpoint& wanted) const {
    return std::ranges::any_of(ports_, [&wanted](const std::unique_ptr<Links>& links) {
        const auto& held = links->settings.link;
        return (links->slave || links->settings.master.listen) && held && held->medium == wanted.medium &&
               held->port == wanted.port;
    });
}

std::unique_ptr<PortLinks::Links> PortLinks::take_over(const Station& station, std::size_t port,
                                                       const Credentials& credentials) {
    const Port& wanted = station.config().ports[port];
    const Station::Engines& engines = station.ports()[port];
    Port settings = link_settings(wanted);
    const auto old =
        std::ranges::find_if(ports_, [&](const auto& links) { return links && links->settings == settings; });
    if (old == ports_.end() || !credentials.are_same_for(wanted, credentials_) ||
        &station.config().profile() != &station_->config().profile())
        return std::make_unique<Links>(Links{std::move(settings), port});

    std::unique_ptr<Links> links = std::move(*old);
    links->index = port;
    if (links->slave && engines.server && engines.server->units() == links->slave->server().units())
        links->slave->switch_to(*engines.server);
    else
        links->slave.reset();
    std::map<std::string, std::unique_ptr<Polled>> open;
    for (auto& polled : std::exchange(links->polled, {}))
        if (polled)
            open.emplace(format_endpoint(polled->scheduler->endpoint()), std::move(polled));
    for (std::size_t index = 0; engines.poller && index < engines.poller->link_count(); ++index) {
        Scheduler& scheduler = engines.poller->scheduler(index);
        auto& kept = links->polled.emplace_back();
        const auto found = open.find(format_endpoint(scheduler.endpoint()));
        if (found == open.end() || !found->second || found->second->scheduler->endpoint() != scheduler.endpoint())
            continue;
        kept = std::move(found->second);
        kept->scheduler = &scheduler;
        kept->relay.switch_to(scheduler);
        kept->link.value().count_in(engines.poller->counters());
    }
    for (auto& [endpoint, polled] : open)
        close(std::move(polled));
    return links;
}

void PortLinks::switch_to(Station& station, Credentials credentials) {
    options_.patient |= !ports_.empty();
    std::vector<std::unique_ptr<Links>> next;
    next.reserve(station.ports().size());
    for (std::size_t port = 0; port < station.ports().size(); ++port)
        next.push_back(take_over(station, port, credentials));
    // The old links must let go of their addresses and devices before the new can have them.
    close_all();
    ports_ = std::move(next);
    station_ = &station;
    credentials_ = std::move(credentials);

    for (const auto& links : ports_)
        if (station.ports()[links->index].server && !links->slave)
            open_slave(*links);
    for (const auto& links : ports_) {
        Poller* poller = station.ports()[links->index].poller.get();
        if (poller == nullptr)
            continue;
        poller->on_work([this, own = links.get()](std::size_t scheduler) { wake_link(*own, scheduler); });
        for (std::size_t scheduler = 0; scheduler < poller->link_count(); ++scheduler)
            wake_link(*links, scheduler);
    }
    done_check_.soon();
}

Tap PortLinks::tap_for(const Links& links) const {
    if (!options_.trace && !options_.observer)
        return {};
    return [this, &links](Traffic traffic, Bytes bytes) {
        if (options_.trace)
            trace_traffic(runtime_.loop().wall_time(), links.settings.name, traffic, bytes);
        if (options_.observer)
            options_.observer(links.index, traffic, bytes);
    };
}

void PortLinks::wake_link(Links& links, std::size_t scheduler) {
    links.polled.resize(std::max(links.polled.size(), scheduler + 1));
    std::unique_ptr<Polled>& polled = links.polled[scheduler];
    if (polled)
        return polled->link.value().wake();
    Poller& poller = *station_->ports()[links.index].poller;
    auto fresh = std::make_unique<Polled>(poller.scheduler(scheduler));
    MasterLink& link =
        fresh->link.emplace(runtime_.loop(), *options_.factory, fresh->scheduler->endpoint(), links.settings,
                            credentials_, fresh->relay, poller.counters(), tap_for(links),
                            [this, own = fresh.get()] { after_polling(*own->scheduler); });
    if (const auto history = options_.histories->extract(link.place()))
        link.history().inherit(history.mapped());
    polled = std::move(fresh);
}

void PortLinks::after_polling(const Scheduler& scheduler) {
    if (station_->keeps_status()) {
        station_->refresh_status();
        status_publisher_.set(next_publication_);
    }
    if (options_.on_done && scheduler.done())
        done_check_.soon();
}

void PortLinks::open_slave(Links& links) {
    const Port& settings = links.settings;
    Server& server = *station_->ports()[links.index].server;
    const auto may_send = [this] {
        if (station_->keeps_status())
            station_->refresh_status();
        return runtime_.flush();
    };
    const auto on_ready = [this, &settings, units = server.units()](const Result<>& ready) {
        if (!options_.patient)
            require(ready);
        if (!options_.announces || !ready)
            return;
        Endpoint link = settings.link.value();
        if (link.is_network() && link.host.empty())
            link.host = "127.0.0.1";
        say(fmt::format("serving {} on {}", units.all() ? "every unit" : "unit " + format_units(units),
                        format_endpoint(link)));
    };
    links.slave = std::make_unique<SlaveLink>(
        runtime_.loop(), *options_.factory, server, settings, station_->config().profile(), credentials_,
        SlaveLink::Hooks{may_send, on_ready, options_.faults, tap_for(links)});
}

} // namespace mcm
