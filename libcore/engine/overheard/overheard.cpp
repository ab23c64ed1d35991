#include "engine/overheard/overheard.hpp"

namespace mcm {

PortSnapshot& Overheard::port_at(std::size_t port) {
    ports_.resize(std::max(ports_.size(), port + 1));
    return ports_[port];
}

void Overheard::saw(const WireEvent& event) {
    constexpr std::size_t frames_kept = 20;
    const auto port = event.route.link.empty() && !event.route.server.empty()
                          ? std::nullopt
                          : inference_.port_for(event.route.link);
    if (!port)
        return;
    PortCounters& counters = port_at(*port).counters;
    if (event.traffic == Traffic::sent)
        ++counters.requests;
    if (event.traffic == Traffic::received)
        ++counters.responses;
    if (event.traffic == Traffic::noise)
        counters.noise_bytes += event.raw.size();
    if (event.corrupt || (event.frame != nullptr && is_exception(event.frame->pdu)))
        ++counters.errors_received;

    const auto time = event.time ? std::optional(as_instant(*event.time)) : std::nullopt;
    recent_.push_back({*port, event.traffic, {event.raw.begin(), event.raw.end()}, time});
    if (recent_.size() > frames_kept)
        recent_.pop_front();
    if (observer_)
        observer_(*port, event.traffic, event.raw, time);
}

void Overheard::record(const Transaction& transaction) {
    ++transactions_;
    const auto place = inference_.observe(transaction);
    if (!place)
        return;
    PortSnapshot& port = port_at(place->port);
    const bool answered = Outcome{transaction.status, {}}.answered();
    ++port.counters.command_requests;
    port.counters.command_responses += answered ? 1 : 0;
    port.counters.command_errors += transaction.status != Status::ok ? 1 : 0;
    port.counters.note(transaction.status);
    port.errors.resize(std::max(port.errors.size(), place->command + 1));
    port.errors[place->command] = transaction.status;
    port.units[number(transaction.unit)] = answered ? UnitState::polled : UnitState::suspended;
    if (const auto region = inference_.region_at(*place); region && region->count() == transaction.values.size())
        database_.write(*region, transaction.values);
}

std::string Overheard::warm_boot() {
    inference_ = {};
    database_ = Database(database_.size());
    ports_.clear();
    recent_.clear();
    transactions_ = 0;
    return "What was overheard has been forgotten. Nothing was sent.\n";
}

void Overheard::replay(std::size_t port, const std::function<void(Traffic, Bytes, std::optional<Instant>)>& show) {
    for (const RecentTraffic& recent : recent_)
        if (recent.port == port)
            show(recent.traffic, recent.bytes, recent.time);
}

} // namespace mcm
