#include "config/plan/timing.hpp"

#include <map>
#include <set>

namespace mcm {
namespace {

Pdu sample_request(const Operation& operation) {
    return encode_request(operation, WordBuffer(is_write(operation.function) ? operation.values() : 0));
}

} // namespace

double request_overhead(const Port& port, const Endpoint& link) {
    // On a network, a round trip outweighs the longest read.
    if (link.framing == Framing::mbap || link.is_plus())
        return 1000;
    // The line behind a serial server is taken to have the default rate, and a device to answer in 10 ms.
    const Duration silence = std::max(link.format.silence(), port.line.guard_band.value_or(Duration{}));
    const Duration pauses =
        10ms + port.line.rts_on.value_or(Duration{}) + std::max(silence, port.master.command_delay);
    const auto framing = static_cast<double>(frame_size(link.framing, 5) + frame_size(link.framing, 2));
    return (framing + milliseconds(pauses) / milliseconds(link.format.wire_time(1))) /
           (link.framing == Framing::ascii ? 2 : 1);
}

LinkTiming::LinkTiming(const Port& port, const Plan& plan, std::size_t link, std::optional<Duration> latency)
    : port_(port), link_(plan.links[link]),
      silence_(link_.is_serial() ? std::max(link_.format.silence(), port.line.guard_band.value_or(Duration{}))
                                 : Duration{}),
      latency_(latency.value_or(link_.is_serial() ? link_.format.silence() : Duration{})) {
    for (const PlannedRequest& request : plan.requests)
        if (request.link == link &&
            (!request.command || port.commands[*request.command].enable == Enable::continuous))
            repeating_.push_back(&request);
}

std::pair<std::size_t, std::size_t> LinkTiming::bytes(const Operation& operation) const {
    const Pdu request = sample_request(operation);
    return {frame_size(link_.framing, request.size()),
            link_.is_broadcast(operation.unit)
                ? 0
                : frame_size(link_.framing, reply_size(request.bytes(), operation.width))};
}

Duration LinkTiming::wire(std::size_t characters) const {
    return link_.is_serial() ? link_.format.wire_time(characters) : Duration{};
}

Duration LinkTiming::wire_time(const Operation& operation) const {
    const auto [request, reply] = bytes(operation);
    return wire(request + reply);
}

Duration LinkTiming::exchange_time(const Operation& operation) const {
    const Duration rts_off = port_.line.rts_off.value_or(Duration{});
    const Duration sending = port_.line.rts_on.value_or(Duration{}) + wire_time(operation);
    if (link_.is_broadcast(operation.unit))
        return sending + rts_off + port_.master.turnaround + port_.master.command_delay;
    return sending + std::max(latency_, rts_off) + std::max(silence_, port_.master.command_delay);
}

/// What a pause of this length adds to the one that follows every exchange.
Duration LinkTiming::pause_after(Duration pause) const {
    return std::max(pause - std::max(silence_, port_.master.command_delay), Duration{});
}

Duration LinkTiming::scan_time() const {
    Duration total{};
    for (std::size_t index = 0; index < repeating_.size(); ++index) {
        const Operation& operation = repeating_[index]->operation;
        total += exchange_time(operation);
        if (repeating_[(index + 1) % repeating_.size()]->operation.unit != operation.unit)
            total += pause_after(port_.master.unit_delay);
    }
    return total;
}

double LinkTiming::demand() const {
    double share = 0;
    for (const PlannedRequest* request : repeating_)
        if (request->interval > Duration::zero())
            share += milliseconds(exchange_time(request->operation)) / milliseconds(request->interval);
    return share;
}

bool LinkTiming::runs_flat_out() const {
    return std::ranges::any_of(repeating_,
                               [](const PlannedRequest* request) { return request->interval == Duration::zero(); });
}

/// Plays two scans and gives the second, since a request that is held back for a late reply depends on the last.
Duration LinkTiming::dead_scan(Unit dead) const {
    struct Timeout {
        const PlannedRequest* request = nullptr;
        Duration at{};
    };
    std::map<std::pair<Function, std::size_t>, Timeout> last_alike;
    Duration now{};
    Duration scan_start{};
    for (int scan = 0; scan < 2; ++scan) {
        scan_start = now;
        int to_skip = 0;
        for (std::size_t index = 0; index < repeating_.size(); ++index) {
            const Operation& operation = repeating_[index]->operation;
            if (operation.unit == dead && to_skip-- > 0)
                continue;
            if (repeating_[(index + 1) % repeating_.size()]->operation.unit != operation.unit)
                now += pause_after(port_.master.unit_delay);
            if (operation.unit != dead) {
                now += exchange_time(operation);
                continue;
            }
            Timeout& last = last_alike[{operation.function, bytes(operation).second}];
            if (link_.framing != Framing::mbap && is_read(operation.function) && last.request != nullptr &&
                last.request != repeating_[index])
                now = std::max(now, last.at + port_.master.late_reply.value_or(port_.master.timeout));
            now += (port_.line.rts_on.value_or(Duration{}) + port_.line.rts_off.value_or(Duration{}) +
                    wire_time(operation) + port_.master.timeout) *
                   (port_.master.retries + 1);
            last = {repeating_[index], now};
            now += port_.master.command_delay;
            to_skip = port_.master.error_delay;
        }
    }
    return now - scan_start;
}

std::optional<std::pair<Unit, Duration>> LinkTiming::worst_dead_scan() const {
    std::optional<std::pair<Unit, Duration>> worst;
    UnitSet tried;
    for (const PlannedRequest* request : repeating_) {
        const Unit unit = request->operation.unit;
        if (link_.is_broadcast(unit) || tried[number(unit)])
            continue;
        tried.set(number(unit));
        if (const Duration scan = dead_scan(unit); !worst || scan > worst->second)
            worst = {unit, scan};
    }
    return worst;
}

Duration shortest_interval(const Config& config) {
    // Requests that have tags sort first.
    std::set<std::pair<bool, Duration>> intervals;
    for (const Port& port : config.ports) {
        if (!port.is_master() || !port.enabled)
            continue;
        for (const PlannedRequest& request : plan_port(port, config.profile()).requests)
            if (request.interval > Duration::zero() &&
                (!request.command || port.commands[*request.command].enable == Enable::continuous))
                intervals.emplace(request.tags.empty(), request.interval);
    }
    return intervals.empty() ? Duration::zero() : intervals.begin()->second;
}

std::vector<Duration> reading_lives(const Port& port, const Plan& plan) {
    const Duration waiting =
        (port.master.timeout + port.master.unit_delay) * (port.master.retries + 1) + port.master.connect_delay;
    // LinkTiming looks through all the plan's requests, so each is given a plan of one link's.
    std::vector<Plan> parts(plan.links.size());
    for (const PlannedRequest& request : plan.requests)
        parts[request.link].requests.emplace_back(request).link = 0;
    std::vector<Duration> scans;
    for (std::size_t link = 0; link < parts.size(); ++link) {
        parts[link].links = {plan.links[link]};
        const Duration at_worst = std::min<Duration>(waiting * std::ssize(parts[link].requests), 1min);
        scans.push_back(std::max(2 * LinkTiming(port, parts[link], 0).scan_time(), at_worst));
    }
    std::vector<Duration> lives;
    lives.reserve(plan.requests.size());
    for (const PlannedRequest& request : plan.requests)
        lives.push_back(2 * request.interval + scans[request.link] + 2 * waiting + 1s);
    return lives;
}

} // namespace mcm
