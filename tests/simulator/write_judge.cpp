#include "write_judge.hpp"

#include <algorithm>
#include <array>
#include <ranges>

namespace mcm::sim {
namespace {

/// The default of `max_wait`, and time for a request that has been started to get onto the wire.
constexpr Duration longest_wait = 5s + 100ms;

std::string_view source_name(Order::Source source) {
    return std::array{"fed tag", "fed event",         "MQTT order",        "linked tag",
                      "copy",    "forwarded request", "processor's output"}[static_cast<std::size_t>(source)];
}

bool is_awaited(const Order& order) {
    return order.channel >= 0 || order.source == Order::Source::mqtt;
}

bool is_same(const Reading& left, const Reading& right) {
    return Reading{left.number, left.text}.matches(right);
}

} // namespace

Reading WriteJudge::fresh_value(std::size_t point, bool is_excessive) {
    return site_.setting(point, is_excessive ? ++excessive_serial_ : serial_ = serial_ % highest_setting + 1);
}

std::optional<Reading> WriteJudge::last_fed(std::size_t point) const {
    for (const Order& order : orders_ | std::views::reverse)
        if (order.point == point && order.source == Order::Source::fed_tag && order.is_allowed)
            return order.value;
    return std::nullopt;
}

Order& WriteJudge::give(Order order) {
    order.asked = world_.now();
    world_.reach(std::array{"a tag was fed", "an event was fed", "an order came by MQTT",
                            "a client wrote to a linked tag", "a client wrote to a copy",
                            "a client wrote through forwarding",
                            "the processor changed its output"}[static_cast<std::size_t>(order.source)]);
    if (!order.is_allowed)
        world_.reach("an order broke a tag's limits");
    return orders_.emplace_back(std::move(order));
}

void WriteJudge::fail(std::string_view rule, const Order& order, std::string_view what) {
    world_.fail(fmt::format("{}: {}", rule, source_name(order.source)),
                fmt::format("the write of {} to unit {}, hr:{}, asked for at {}, {}", order.value.typed(),
                            site_.device_of(order.point).unit, site_.points[order.point].address,
                            seconds_text(order.asked), what));
}

void WriteJudge::settle(Order& order, Order::Fate fate) {
    order.fate = fate;
    order.settled = world_.now();
    if (fate == Order::Fate::not_sent && order.taken_as)
        fail("refused write is carried out", order, "was refused as not sent, after its device had taken it");
    if (fate != Order::Fate::acknowledged)
        return;
    world_.reach("a write was acknowledged");
    if (order.taken_as)
        acknowledged_.push_back(&order);
    else
        fail("acknowledged write is lost", order, "was acknowledged, and its device has not taken it");
}

/// The feed may repeat a value, and then its later order is meant.
Order* WriteJudge::order_for(std::size_t point, const Reading& value) {
    Order* elsewhere = nullptr;
    for (Order& order : orders_ | std::views::reverse) {
        if (!is_same(order.value, value))
            continue;
        if (order.other_point == point && !order.first_heard)
            order.point = point;
        if (order.point == point)
            return &order;
        elsewhere = &order;
    }
    const std::string place =
        fmt::format("unit {}, hr:{}", site_.device_of(point).unit, site_.points[point].address);
    if (elsewhere != nullptr)
        fail("misdirected write", *elsewhere, "went to " + place);
    else
        world_.fail("unasked write: value", fmt::format("{} got {}, which nobody gave", place, value.typed()));
    return nullptr;
}

void WriteJudge::arrived(std::size_t point, const Reading& value, bool is_taken) {
    Order* order = order_for(point, value);
    if (order == nullptr)
        return;
    if (!order->is_allowed && !order->other_point)
        fail("forbidden write", *order, "was sent, though the tag's keys forbid it");
    if (is_awaited(*order) && order->fate != Order::Fate::open && world_.now() > order->settled + 60ms)
        fail("write after its answer", *order, "was sent after its answer had been given");
    if (is_awaited(*order) && !order->first_heard &&
        world_.now() > order->asked + longest_wait + site_.timeout * 2 * site_.retries)
        fail("late write", *order, "was sent after it had waited too long");
    check_sequence(*order, is_taken);
    order->first_heard = order->first_heard.value_or(world_.now());
    if (is_taken && !order->taken_as)
        order->taken_as = truth_.history[point].size() - 1;
}

/// An event does not wait for fed values whose unit has not been answering. And nothing waits for one that has been
/// refused, which the device does not hear of if that was at its scale factor.
bool WriteJudge::may_be_passed(const Order& order, const Order& later) const {
    const std::size_t device = site_.points[order.point].device;
    const std::size_t bus = site_.devices[device].bus;
    return order.source == Order::Source::fed_tag &&
           (later.source == Order::Source::fed_event || site_.points[order.point].factor) &&
           (site_.buses[bus].is_misconfigured() ||
            truth_.devices[device].troubled_until > later.asked - allowance(site_, bus));
}

void WriteJudge::check_sequence(const Order& order, bool is_taken) {
    const auto own = std::ranges::find_if(orders_, [&order](const Order& each) { return &each == &order; });
    for (auto later = std::next(own); later != orders_.end(); ++later) {
        // A client's request that waits behind its own earlier ones has not arrived yet, as others see it.
        const bool had_arrived = order.channel < 0 || order.channel == later->channel ||
                                 (order.first_heard && *order.first_heard < later->asked);
        // What the device took may have been the feed's earlier order of the same value.
        const bool repeats =
            std::any_of(orders_.begin(), own, [&](const Order& each) { return is_same(each.value, later->value); });
        if (is_taken && had_arrived && !repeats && later->point == order.point && later->taken_as &&
            !is_same(later->value, order.value))
            fail("write undoes a later one", order,
                 fmt::format("replaced {}, which was asked for later", later->value.typed()));
        // A fed value may take the place, in the queue, of one for the same tag that still waits.
        const auto was_replaced = [&](const Order& each) {
            return each.point == later->point && each.source == Order::Source::fed_tag &&
                   (!each.taken_as || is_same(each.value, later->value));
        };
        if (!order.first_heard && later->first_heard && !may_be_passed(order, *later) &&
            later->channel == order.channel && order.source != Order::Source::processor &&
            site_.points[later->point].device == site_.points[order.point].device &&
            !(later->source == Order::Source::fed_tag && std::any_of(orders_.begin(), own, was_replaced)))
            fail("writes out of order", order,
                 fmt::format("was sent after {}, which was asked for later", later->value.typed()));
    }
}

void WriteJudge::void_orders() {
    for (Order& order : orders_)
        order.is_void = true;
}

void WriteJudge::follow_change(std::size_t point, std::size_t next) {
    for (Order& order : orders_) {
        order.is_void |= order.point == point && next != point;
        // A request that waits behind its client's earlier ones meets the new file.
        if (order.point == point && order.channel >= 0 && order.fate == Order::Fate::open)
            order.other_point = next;
    }
}

std::size_t WriteJudge::floor_of(std::size_t point, Time asked) const {
    std::size_t floor = 0;
    for (const Order* order : acknowledged_)
        if (order->point == point && order->settled <= asked)
            floor = std::max(floor, *order->taken_as);
    return floor;
}

void WriteJudge::check_fed_values() {
    std::set<std::size_t> superseded;
    for (const Order& order : orders_ | std::views::reverse) {
        const bool stays_due = order.source == Order::Source::fed_tag || order.source == Order::Source::processor;
        // A client's earlier write may have waited behind its other requests, and so have come later after all.
        const auto came_later = [&order](const Order& other) {
            return other.point == order.point && other.channel >= 0 && other.first_heard >= order.asked;
        };
        if (order.is_allowed && superseded.insert(order.point).second && stays_due && !order.is_void &&
            !site_.buses[site_.device_of(order.point).bus].is_misconfigured() &&
            !is_same(order.value, truth_.history[order.point].back().value) &&
            std::ranges::none_of(orders_, came_later))
            fail("last write does not stand", order,
                 fmt::format("is the last, and the device holds {}",
                             truth_.history[order.point].back().value.typed()));
    }
}

} // namespace mcm::sim
