#pragma once

#include "engine/analyzer/heard_request.hpp"
#include "protocol/modbus/operation.hpp"

namespace mcm {

/// Makes the records of one bus or connection, once it is settled what belongs together.
class ExchangeReporter {
public:
    ExchangeReporter(Route route, Watcher& watcher) : route_(std::move(route)), watcher_(watcher) {}

    Route& route() { return route_; }
    const Route& route() const { return route_; }
    Watcher& watcher() { return watcher_; }

    void answered(const HeardRequest& request, const Frame& reply, Stamp time);
    /// `outcome` counts unless more is known of the request's fate.
    void unanswered(const HeardRequest& request, Outcome outcome);
    void broadcast(const HeardRequest& request) { report(request, {}, {}, {}); }
    /// `asked` is when the only candidate was sent.
    void orphan(const Frame& reply, Stamp time, std::span<const std::string> candidates = {}, Stamp asked = {});
    void noise(const Piece& piece, Stamp time);

    bool any_unanswered() const { return any_unanswered_; }

private:
    void report(const HeardRequest& request, Outcome outcome, Bytes reply, Stamp time);
    void add_fields(Transaction& record, Row& extra, const RequestFields& fields, Bytes request, Bytes reply);
    QuirkSet cure_for(const HeardRequest& request, Outcome& outcome, Bytes reply) const;
    bool needs_unit_zero(Unit unit) const;
    std::optional<Duration> span_between(Stamp earlier, Stamp later) const;
    Row start_row(std::string_view type, Stamp time) const;

    Route route_;
    Watcher& watcher_;
    WordBuffer values_;
    Pdu straightened_;
    bool any_unanswered_ = false;
};

} // namespace mcm
