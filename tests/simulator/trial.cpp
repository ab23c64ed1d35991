#include "trial.hpp"

#include "clients.hpp"
#include "generator.hpp"
#include "heap.hpp"
#include "plant.hpp"
#include "programs.hpp"
#include "scanner.hpp"

#include <fmt/ranges.h>

namespace mcm::sim {
namespace {

/// Longer than any interval but the slow one, twice over.
constexpr Duration last_look = 3s;
constexpr Duration longest_recovery = 90s;
constexpr std::size_t most_growth_when_calm = std::size_t{4} << 10U;
constexpr std::size_t most_memory = std::size_t{32} << 20U;

class Trial {
public:
    Trial(const Site& site, bool traces) : stage_(site, traces) {
        if (site.topology == Topology::adapter)
            scanner_.emplace(stage_);
    }

    Verdict run() {
        for (const Event& event : stage_.site.events) {
            if (!event.is_on)
                continue;
            world_.at(event.at, [this, event] { act(event); });
            last_event_ = std::max(last_event_, event.at + (lasts(event.kind) ? event.lasts : Duration()));
        }
        world_.at({}, [this] { programs_.start(); });
        if (await_calm())
            look_once_more();
        return {world_.failures, world_.reached, world_.timeline};
    }

private:
    static bool lasts(Event::Kind kind) {
        using enum Event::Kind;
        return kind <= link_down || kind == broker_away || kind == stalled_reader || kind == full_disk;
    }

    bool run_to(Time time) {
        const bool has_run = world_.run_until([&] { return world_.now() >= time; });
        if (!has_run)
            world_.fail("a program spins", "the made-up clock has all but stopped");
        return has_run;
    }

    bool await_calm() {
        Duration longest{};
        for (std::size_t bus = 0; bus < stage_.site.buses.size(); ++bus)
            longest = std::max(longest, allowance(stage_.site, bus));
        Time busy = last_event_;
        while (world_.now() < busy + longest + 1s) {
            if (!run_to(world_.now() + 250ms))
                return false;
            const bool is_busy = !clients_.are_done() || !programs_.are_running();
            busy = std::max({busy, is_busy ? world_.now() : busy, stage_.truth.last_order, stage_.last_upheaval});
            if (world_.now() < last_event_ + longest_recovery)
                continue;
            clients_.check_replies();
            world_.fail("never calm", "requests still wait or repeat, long after the last fault");
            return false;
        }
        return true;
    }

    void look_once_more() {
        world_.trace("all is calm");
        stage_.values.calm_since = world_.now();
        // A table is made when it is first used, which is no growth unless it goes on.
        bool grows = true;
        for (int half = 0; half < 2; ++half) {
            const std::size_t before = Heap::bytes_of_programs();
            if (!run_to(world_.now() + last_look / 2))
                return;
            grows &= Heap::bytes_of_programs() > before + most_growth_when_calm;
        }
        if (grows || Heap::bytes_of_programs() > most_memory)
            world_.fail("memory is not bounded", "the programs hold too much, or more and more though all is calm");
        readers_.check_latest();
        clients_.check_replies();
        stage_.writes.check_fed_values();
        stage_.words.check_records();
    }

    void act(const Event& event) {
        using enum Event::Kind;
        world_.reach(name_of(event.kind));
        if (event.kind <= link_down)
            return plant_.disturb(event);
        if (event.kind <= master_moves_on)
            return clients_.act(event);
        switch (event.kind) {
        case fed_tags:
        case fed_events: return feed(event);
        case mqtt_order: return order_by_mqtt(event);
        case processor_output: return scanner_->change_output(event.target);
        case broker_away: return broker_.go_away(event.lasts);
        case stalled_reader: return programs_.stall_reader(event.lasts);
        case full_disk: return programs_.fill_disk(event.lasts);
        case restart:
        case kill: return programs_.end(event.kind == restart, event.amount % 3 != 0);
        default: return reload(event);
        }
    }

    /// One of the tags whose points are setpoints.
    std::optional<std::size_t> setpoint_tag(std::size_t choice) const {
        std::vector<std::size_t> tags;
        for (std::size_t tag = 0; tag < site_.tags.size(); ++tag)
            if (site_.tags[tag].is_on && site_.points[site_.tags[tag].point].kind == Point::Kind::setpoint)
                tags.push_back(tag);
        return tags.empty() ? std::nullopt : std::optional(stable_pick(tags, choice, std::identity()));
    }

    void order_by_mqtt(const Event& event) {
        if (const auto tag = setpoint_tag(event.target))
            broker_.order(*tag, site_.tags[*tag].has_max && event.amount % 4 == 0);
    }

    std::string tag_record(std::size_t index, Dice dice) {
        const PolledTag& tag = site_.tags[index];
        const bool is_excessive = tag.has_max && dice.percent(20);
        const std::optional<Reading> again =
            !is_excessive && dice.percent(25) ? stage_.writes.last_fed(tag.point) : std::nullopt;
        const Reading value = again ? *again : stage_.writes.fresh_value(tag.point, is_excessive);
        stage_.writes.give({.source = Order::Source::fed_tag,
                            .channel = feed_channel,
                            .point = tag.point,
                            .value = value,
                            .is_allowed = !is_excessive && !tag.is_read_only});
        return fmt::format(R"({{"type":"tag","name":"{0}","value":{2}{1}{2}}})"
                           "\n",
                           site_.tag_name(index), value.typed(), value.text.empty() ? "" : "\"");
    }

    std::string event_record(std::size_t point, std::string_view fields) const {
        return fmt::format(R"({{"type":"event","port":"{}","unit":{},{}}})"
                           "\n",
                           site_.port_name(site_.points[point].device), site_.device_of(point).unit, fields);
    }

    std::string write_event(std::size_t point) {
        const Point& place = site_.points[point];
        const Reading value = stage_.writes.fresh_value(point, false);
        stage_.writes.give(
            {.source = Order::Source::fed_event, .channel = feed_channel, .point = point, .value = value});
        return event_record(
            point,
            fmt::format(R"("function":16,"address":{},"values":[{}])", place.address,
                        fmt::join(encode(place.shape, value, place.factor ? fixed_exponent : 0).value(), ",")));
    }

    void feed(const Event& event) {
        const auto first = setpoint_tag(event.target);
        if (!first || !programs_.is_master_running())
            return;
        std::string records;
        const bool floods = event.kind == Event::Kind::fed_events && event.amount % 2 == 0;
        for (int count = 0; floods && count < 300; ++count)
            records +=
                event_record(site_.tags[*first].point, fmt::format(R"("function":3,"address":{})", unused_address));
        for (std::size_t index = 0; index <= event.amount % 3; ++index) {
            const std::size_t tag = *setpoint_tag(event.target + index * event.amount);
            records += event.kind == Event::Kind::fed_tags ? tag_record(tag, Dice(event.amount + index))
                                                           : write_event(site_.tags[tag].point);
        }
        programs_.feed(records);
    }

    /// The site after one edit of a tag.
    Site edited(const Event& event) const {
        Site next = site_;
        const std::size_t index = (event.amount % 4 < 2 ? setpoint_tag(event.target) : std::nullopt)
                                      .value_or(event.target % next.tags.size());
        PolledTag& tag = next.tags[index];
        if (event.amount % 4 == 0 && tag.spare)
            std::swap(tag.point, *tag.spare);
        else if (event.amount % 4 == 1 && next.points[tag.point].kind == Point::Kind::setpoint &&
                 !tag.is_read_only && next.has_mqtt)
            tag.is_writable = !tag.is_writable;
        else if (event.amount % 4 == 2 && tag.interval != slow_interval)
            tag.interval = tag.interval == 200ms ? 1200ms : 200ms;
        else
            tag.uom = fmt::format("u{}", event.at / 1ms);
        return first_finding(next).empty() ? next : site_;
    }

    /// What makes a file fail: a slave port whose address is taken, or else a slip of the pen.
    std::string spoiler(const Event& event) const {
        const bool opens_slave_ports = site_.topology == Topology::gateway || site_.topology == Topology::adapter;
        if (!opens_slave_ports || event.target % 4 == 0)
            return "[[port\n";
        return fmt::format("[[port]]\nname = \"busy\"\nrole = \"slave\"\nlink = \"tcp://127.0.0.1:{}\"\n",
                           busy_port);
    }

    void reload(const Event& event) {
        if (!programs_.are_running())
            return;
        const bool must_fail = event.kind == Event::Kind::failing_reload;
        const Site next = event.kind == Event::Kind::unchanged_reload ? site_ : edited(event);
        trace_reload(event, next);
        const std::vector<std::shared_ptr<Wire>> wires = stage_.network.open_wires();
        const bool has_reloaded = programs_.reload(next, must_fail ? spoiler(event) : "");
        // A full disk may end a program as it prints what the reload has cancelled.
        if (!programs_.are_running() && !has_reloaded)
            return;
        if (has_reloaded == must_fail)
            world_.fail("reload has the wrong outcome", std::string(name_of(event.kind)));
        if (event.kind != Event::Kind::changed_reload && programs_.are_running() &&
            !std::ranges::all_of(wires, &Wire::is_open))
            world_.fail(fmt::format("{} drops a connection", name_of(event.kind)),
                        "a connection or a serial line was closed");
        if (has_reloaded && event.kind == Event::Kind::changed_reload)
            adopt(next);
    }

    void trace_reload(const Event& event, const Site& next) {
        world_.trace("SIGHUP: {}", name_of(event.kind));
        for (std::size_t tag = 0; world_.traces() && tag < next.tags.size(); ++tag)
            if (next.tags[tag] != site_.tags[tag])
                world_.trace("  in the new file: {}", tag_entry(next, tag));
    }

    void adopt(const Site& next) {
        for (std::size_t tag = 0; tag < next.tags.size(); ++tag)
            if (next.tags[tag] != site_.tags[tag])
                stage_.writes.follow_change(site_.tags[tag].point, next.tags[tag].point);
        stage_.changes.push_back({world_.now(), std::exchange(stage_.site, next)});
        clients_.look_again();
    }

    Stage stage_;
    World& world_ = stage_.world;
    const Site& site_ = stage_.site;
    Plant plant_{world_, site_, stage_.network, stage_.truth, stage_.writes};
    Readers readers_{stage_};
    MadeUpBroker broker_{stage_, readers_};
    Clients clients_{stage_};
    std::optional<Scanner> scanner_;
    Programs programs_{stage_, readers_, broker_};
    Time last_event_{};
};

} // namespace

Verdict run_trial(const Site& site, bool traces) {
    return Trial(site, traces).run();
}

} // namespace mcm::sim
