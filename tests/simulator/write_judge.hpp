#pragma once

#include "truth.hpp"

#include <deque>

namespace mcm::sim {

/// Somebody's wish that a setpoint take a value.
struct Order {
    enum class Source : std::uint8_t { fed_tag, fed_event, mqtt, linked_tag, copy, forwarded, processor };
    enum class Fate : std::uint8_t { open, acknowledged, not_sent, unknown };

    Source source = Source::fed_tag;
    /// Orders of one channel must keep their order: the feed, the broker, or a client's connection.
    int channel = 0;
    std::size_t point = 0;
    Reading value{};
    /// The tag's keys allow it.
    bool is_allowed = true;
    /// Where its tag leads after a reload that a client's request has waited through. The new keys may then allow
    /// it, or forbid it.
    std::optional<std::size_t> other_point{};

    Time asked{};
    Fate fate = Fate::open;
    Time settled{};
    /// When a device first heard it, whether or not it took it.
    std::optional<Time> first_heard{};
    /// Its first place in the point's history.
    std::optional<std::size_t> taken_as{};
    /// The program that had it has ended, or no longer has its tag there.
    bool is_void = false;
};

inline constexpr int feed_channel = -1;
inline constexpr int mqtt_channel = -2;
inline constexpr int processor_channel = -3;

/// Holds the writes that devices get to the orders that were given, and to what was said of them.
class WriteJudge {
public:
    WriteJudge(World& world, const Site& site, const Truth& truth) : world_(world), site_(site), truth_(truth) {}

    /// A value for a setpoint that no order has had yet. It is above the tag's `max` if that is wanted.
    Reading fresh_value(std::size_t point, bool is_excessive);
    /// The value of the last order that the feed gave for that point.
    std::optional<Reading> last_fed(std::size_t point) const;
    /// The order lives as long as the judge.
    Order& give(Order order);
    void settle(Order& order, Order::Fate fate);
    void arrived(std::size_t point, const Reading& value, bool is_taken);
    /// The program has ended, and the orders so far need no longer be carried out.
    void void_orders();
    /// A reload has changed the tag at `point`, which now leads to `next`.
    void follow_change(std::size_t point, std::size_t next);

    /// The earliest entry of a point's history that a read which began at `asked` may show.
    std::size_t floor_of(std::size_t point, Time asked) const;
    /// Once all is quiet: what the feed gave last has reached its device.
    void check_fed_values();

private:
    Order* order_for(std::size_t point, const Reading& value);
    bool may_be_passed(const Order& order, const Order& later) const;
    void check_sequence(const Order& order, bool is_taken);
    void fail(std::string_view rule, const Order& order, std::string_view what);

    World& world_;
    const Site& site_;
    const Truth& truth_;
    std::deque<Order> orders_;
    std::vector<const Order*> acknowledged_;
    int serial_ = 9;
    int excessive_serial_ = highest_setting + 1;
};

} // namespace mcm::sim
