#include "app/host/port_links.hpp"

#include "base/text.hpp"
#include "io/process/log.hpp"

namespace mcm {
namespace {

/// The counters change with every request; the next program hears of them this often at most.
constexpr Duration status_pause = 200ms;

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
    : runtime_(runtime), station_(station), credentials_(std::move(credentials)), options_(std::move(options)),
      ports_(station.ports().size()),
      status_publisher_(runtime.loop(),
                        [this] {
                            next_publication_ = runtime_.loop().now() + status_pause;
                            station_.publish_status();
                        }),
      done_check_(runtime.loop(), [this] {
          if (options_.on_done && station_.polling_done())
              options_.on_done();
      }) {
    for (std::size_t port = 0; port < ports_.size(); ++port)
        if (station.ports()[port].server)
            open_slave(port);
    for (std::size_t port = 0; port < ports_.size(); ++port) {
        Poller* poller = station.ports()[port].poller.get();
        if (poller == nullptr)
            continue;
        poller->on_work([this, port](std::size_t scheduler) { wake_link(port, scheduler); });
        for (std::size_t scheduler = 0; scheduler < poller->link_count(); ++scheduler)
            wake_link(port, scheduler);
    }
    done_check_.soon();
}

PortLinks::~PortLinks() {
    for (const Station::Engines& engines : station_.ports())
        if (engines.poller)
            engines.poller->on_work({});
    for (const Links& links : ports_)
        for (const auto& link : links.schedulers)
            if (!link->unanswered_requests().empty())
                options_.unanswered->insert_or_assign(link->place(), link->unanswered_requests());
}

Tap PortLinks::tap_for(std::size_t port) const {
    if (!options_.trace && !options_.observer)
        return {};
    return [this, port](Traffic traffic, Bytes bytes) {
        if (options_.trace)
            trace_traffic(runtime_.loop().wall_time(), station_.config().ports[port].name, traffic, bytes);
        if (options_.observer)
            options_.observer(port, traffic, bytes);
    };
}

void PortLinks::wake_link(std::size_t port, std::size_t scheduler) {
    Poller& poller = *station_.ports()[port].poller;
    auto& links = ports_[port].schedulers;
    while (links.size() <= scheduler) {
        Scheduler& fresh = poller.scheduler(links.size());
        links.push_back(std::make_unique<MasterLink>(runtime_.loop(), *options_.factory, fresh.endpoint(),
                                                     poller.port(), credentials_, fresh, poller.counters(),
                                                     tap_for(port), [this, &fresh] { after_polling(fresh); }));
        if (const auto unanswered = options_.unanswered->extract(links.back()->place()))
            links.back()->unanswered_requests().inherit(unanswered.mapped());
    }
    links[scheduler]->wake();
}

void PortLinks::after_polling(const Scheduler& scheduler) {
    if (station_.keeps_status()) {
        station_.refresh_status();
        status_publisher_.set(next_publication_);
    }
    if (options_.on_done && scheduler.done())
        done_check_.soon();
}

void PortLinks::open_slave(std::size_t port) {
    const Port& settings = station_.config().ports[port];
    Server& server = *station_.ports()[port].server;
    const auto may_send = [this] {
        if (station_.keeps_status())
            station_.refresh_status();
        return runtime_.flush();
    };
    const auto on_ready = [this, &settings, &server](const Result<>& ready) {
        if (!options_.patient)
            require(ready);
        if (!options_.announces || !ready)
            return;
        Endpoint link = settings.link.value();
        if (link.is_network() && link.host.empty())
            link.host = "127.0.0.1";
        say(fmt::format("serving {} on {}",
                        server.units().all() ? "every unit" : "unit " + format_units(server.units()),
                        format_endpoint(link)));
    };
    ports_[port].slave = std::make_unique<SlaveLink>(
        runtime_.loop(), *options_.factory, server, settings, station_.config().profile(), credentials_,
        SlaveLink::Hooks{may_send, on_ready, options_.faults, tap_for(port)});
}

} // namespace mcm
