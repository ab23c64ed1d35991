#pragma once

#include "write_judge.hpp"

namespace mcm::sim {

/// A value that some output has shown as good.
struct Showing {
    /// Such as "linked tag" or "metrics".
    std::string_view output;
    std::size_t point = 0;
    /// A value, or else the device's registers as they are.
    std::optional<Reading> value{};
    Registers words{};
    /// When the reader began to look.
    Time asked{};
    /// How long the value may have been out of date by then. Without a limit, 0 also passes, for "not read yet".
    std::optional<Duration> age{};
    /// It may come from a state file that a full disk has kept from being brought up to date.
    bool may_be_restored = false;
};

/// Holds what outputs show to what the devices have held.
class ValueJudge {
public:
    ValueJudge(World& world, const Site& site, const Truth& truth, const WriteJudge& writes)
        : world_(world), site_(site), truth_(truth), writes_(writes) {}

    /// How old a polled value may be.
    Duration age_limit(std::size_t point) const;
    Duration age_limit(const Window& window) const;
    /// Returns the entry of the point's history that was shown, or null.
    const Held* shown(const Showing& showing);
    /// An output has no good value for the point. That is a failure once all is calm.
    void missing(std::string_view output, std::size_t point, Time asked);

    /// From then on, every fault has been over for long enough.
    std::optional<Time> calm_since;
    bool is_calm(Time time) const { return calm_since && time >= *calm_since; }

private:
    bool is_showing_of(const Showing& showing, const Held& held, std::size_t point) const;
    void refuse_unknown(const Showing& showing);
    bool is_known_gone(std::size_t point, Time asked) const;
    void fail(std::string_view rule, const Showing& showing, std::string_view what);
    std::string place_of(std::size_t point) const;

    World& world_;
    const Site& site_;
    const Truth& truth_;
    const WriteJudge& writes_;
};

} // namespace mcm::sim
