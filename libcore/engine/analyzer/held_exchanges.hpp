#pragma once

#include "engine/analyzer/exchange_reporter.hpp"

#include <deque>

namespace mcm {

/// Exchanges that are right unless their unit is a reply behind. A reply too many would show that, so they wait for
/// a while. The unit's failures wait with them, which keeps its records in order.
class HeldExchanges {
public:
    struct Exchange {
        HeardRequest request;
        /// The number of requests that had been heard by then.
        std::uint64_t turn = 0;
        std::optional<HeardReply> reply{};
        std::vector<std::string> candidates{};
        /// Counts if there is no reply.
        Outcome failure{};
    };

    void add(Exchange exchange) { exchanges_.push_back(std::move(exchange)); }
    bool has(Unit unit) const;
    /// Null if none is held.
    const HeardRequest* latest() const { return empty() ? nullptr : &exchanges_.back().request; }
    /// Reports all of the unit's: as they are, or with each reply as an orphan.
    void release(Unit unit, bool is_sure, ExchangeReporter& reporter);

    /// Whether the oldest has waited for enough requests, and when it will have waited for long enough.
    bool is_due(std::uint64_t turn) const;
    Stamp deadline() const;
    bool empty() const { return exchanges_.empty(); }
    /// Reports the oldest and its unit's later ones, as far as a failure, since that starts a new doubt. Returns
    /// the unit if it had no such failure.
    std::optional<Unit> release_oldest(ExchangeReporter& reporter);

private:
    void release_before(std::size_t end, Unit unit, bool is_sure, ExchangeReporter& reporter);

    std::deque<Exchange> exchanges_;
};

} // namespace mcm
