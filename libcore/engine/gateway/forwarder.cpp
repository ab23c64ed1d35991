#include "engine/gateway/forwarder.hpp"

#include "config/plan/tag_reading.hpp"

#include <map>

namespace mcm {

namespace {

/// Holds a write to what the master port's tags allow. One that has limits must be written whole, and its scale
/// factor must be known, since otherwise nobody can tell what it would hold.
Status check_tags(const WriteEffect& write, const Port& port, const Poller& poller,
                  const Destination& destination) {
    const auto& link = destination.link ? destination.link : port.link;
    const bool to_all = link && link->is_broadcast(destination.unit);
    for (const Tag& tag : port.tags) {
        const auto is_written = [&](Address each) {
            return write.footprint.overlaps(Footprint::of(each, registers_of(tag, port), tag.codec.wire_mask()));
        };
        if ((!tag.read_only && !tag.has_limits()) || (!to_all && port.unit_of(tag) != destination.unit) ||
            std::ranges::none_of(tag.addresses(), is_written) || (link && port.link_for(tag) != link))
            continue;
        const Words words =
            write.words_at(footprint_of(tag, port), port.width_at(tag.address) == Width::enron ? 2 : 1);
        if (tag.read_only || tag.registers_apart || words.empty())
            return Status::illegal_address;
        const Result<std::uint16_t> factor = poller.factor_of(tag);
        if (tag.scale_factor && !factor)
            return Status::gateway_target;
        if (const Result<Value> value = decode_tag(tag, words.first(tag.codec.type.words()), factor);
            !value || !check_range(tag, *value))
            return Status::illegal_value;
    }
    return Status::ok;
}

} // namespace

UnitSet Forwarder::units() const {
    UnitSet units;
    for (std::size_t unit = 0; unit < routes_.size(); ++unit)
        units[unit] = routes_[unit].has_value();
    return units;
}

Status Forwarder::forward(Server& server, Exchange& exchange, bool congested) {
    const Frame& frame = exchange.frame;
    if (is_exception(frame.pdu) || frame.pdu[0] == 0)
        return Status::illegal_function;
    const bool reads = is_known_read(frame.pdu);
    if (port_.slave.read_only && !reads)
        return Status::illegal_function;
    // On a bus, the bytes past a request's own length could be taken for another request.
    if (!is_well_formed(frame.pdu))
        return Status::illegal_value;
    if (congested && !reads && gateway_.recorder != nullptr)
        return Status::busy;
    if (port_.link->is_broadcast(frame.unit)) {
        broadcast(server, exchange);
        return Status::ok;
    }
    const auto deferred = exchange.to_deferred();
    const Status status = send(server, deferred, routes_[number(frame.unit)].value());
    if (status == Status::ok)
        exchange.deferred = deferred;
    return status;
}

/// A route that takes every unit gets one request to unit 0. Units that are listed get a write each, so that no
/// other device on their bus is written to.
void Forwarder::broadcast(Server& server, const Exchange& exchange) {
    std::map<std::pair<std::size_t, Unit>, std::optional<Endpoint>> destinations;
    for (const auto& route : routes_) {
        if (route && (route->named || port_.slave.unit))
            destinations[{route->port, route->unit}] = route->link;
        else if (route)
            destinations[{route->port, Unit::broadcast}];
    }
    const auto deferred = exchange.to_deferred();
    for (const auto& [place, link] : destinations)
        send(server, deferred, {place.first, place.second, true, link});
}

Status Forwarder::send(Server& server, const std::shared_ptr<Deferred>& deferred, const Destination& destination) {
    Poller* poller = gateway_.poller(destination.port);
    if (poller == nullptr)
        return Status::gateway_path;
    const Bytes pdu = deferred->request.bytes();
    if (const auto write = WriteEffect::of(pdu, true))
        if (const Status status = check_tags(*write, gateway_.config.ports[destination.port], *poller, destination);
            status != Status::ok)
            return status;
    // The client knows how wide the device's registers are, so a reply of either width goes back to it.
    const Width width =
        function_of(pdu) == Function::write_register && pdu.size() == 7 ? Width::enron : Width::either;
    const auto on_done = [this, &server, deferred](const Completion& completion) {
        const Bytes request = deferred->request.bytes();
        if (gateway_.recorder != nullptr && !is_known_read(request)) {
            Transaction record = transaction_of(completion);
            record.port = port_.name;
            record.client = deferred->client.address;
            const std::vector<Field> who = deferred->client.fields();
            record.extra = who;
            record.unit = deferred->unit;
            if (!record.address)
                record.reply = completion.reply;
            record_passed_write(*gateway_.recorder, record, request);
        }
        if (completion.outcome.ok() || (completion.outcome.answered() && !completion.reply.empty()))
            server.reply_later(*deferred, completion.reply);
        else
            server.refuse_later(*deferred, exception_for(completion.outcome));
    };
    return poller->forward({0, destination.unit, deferred->request, width}, destination.link,
                           patience_of(deferred, port_), on_done);
}

} // namespace mcm
