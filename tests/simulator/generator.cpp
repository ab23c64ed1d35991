#include "generator.hpp"

#include "config/lint/document.hpp"
#include "dice.hpp"

#include <set>

namespace mcm::sim {
namespace {

constexpr Duration last_event_time = 12s;

/// Faults hide each other, and so do features. So each site has only some, and has those in plenty.
struct Features {
    explicit Features(Dice& rolled) : dice(rolled) {}

    Dice& dice;
    bool serial = dice.percent(45);
    bool several_buses = dice.percent(50);
    bool shared_port = dice.percent(30);
    bool several_units = dice.percent(60);
    bool commands = dice.percent(30);
    bool all_types = dice.percent(50);
    bool scale_factors = dice.percent(35);
    bool templates = dice.percent(35);
    bool mixed_intervals = dice.percent(50);
    bool limits = dice.percent(40);
    bool linked_tags = dice.percent(80);
    bool conversions = dice.percent(50);
    bool copies = dice.percent(35);
    bool forwarding = dice.percent(35);
    bool two_slave_ports = dice.percent(30);
    bool signals = dice.percent(25);
    bool constants = dice.percent(30);
    bool echoes = dice.percent(25);
};

class Generator {
public:
    explicit Generator(Dice& dice) : dice_(dice), has_(dice) {}

    Site draw() {
        choose_programs();
        for (int count = has_.several_buses ? dice_.between(2, 3) : 1; count > 0; --count)
            add_bus();
        if (site_.topology != Topology::poll)
            add_slave_port();
        if (has_.two_slave_ports && (site_.topology == Topology::gateway || site_.topology == Topology::pipe))
            add_slave_port();
        add_events();
        return site_;
    }

private:
    bool is_adapter() const { return site_.topology == Topology::adapter; }

    void choose_programs() {
        using enum Topology;
        site_.topology = dice_.pick({poll, poll, gateway, gateway, gateway, gateway, gateway, pipe, pipe, adapter});
        if (site_.topology == poll || site_.topology == gateway) {
            site_.printing =
                dice_.pick({Printing::json, Printing::json, Printing::json, Printing::wide, Printing::metrics});
            site_.has_output_file = site_.printing == Printing::metrics || dice_.percent(30);
        }
        site_.has_mqtt = !is_adapter() && dice_.percent(30);
        site_.has_state = site_.topology == pipe && dice_.percent(50);
        site_.prints_changes = !is_adapter() && site_.printing == Printing::json && dice_.percent(25);
        site_.has_accents = dice_.percent(25);
        site_.splits_packets = dice_.percent(25);
        site_.timeout = dice_.pick({100ms, 150ms});
        site_.retries = dice_.pick({0, 0, 1});
        site_.in_flight = dice_.pick({1, 1, 4});
        site_.max_gap = dice_.pick({0, 0, 10});
        site_.keeps_open = dice_.percent(90);
    }

    void add_bus() {
        const std::size_t index = site_.buses.size();
        Bus bus{.is_serial = has_.serial && dice_.percent(70), .port = index};
        if (bus.is_serial) {
            bus.wrapping = dice_.percent(85) ? Wrapping::rtu : Wrapping::ascii;
            bus.echoes = has_.echoes;
            bus.has_echo_key = dice_.percent(50);
        } else if (dice_.percent(15)) {
            bus.wrapping = Wrapping::rtu;
        } else if (has_.shared_port && index > 0 && site_.buses.back().wrapping == Wrapping::mbap) {
            bus.port = site_.buses.back().port;
        }
        site_.buses.push_back(bus);
        for (int count = has_.several_units ? dice_.between(1, site_.devices.size() > 2 ? 1 : 3) : 1; count > 0;
             --count)
            add_device(index);
    }

    Duration interval() {
        return has_.mixed_intervals ? dice_.pick<Duration>({200ms, 200ms, 600ms, 1200ms, slow_interval}) : 400ms;
    }

    Shape shape_of(Type type) {
        Shape shape{type};
        shape.swaps_words = shape.words() > 1 && type != Type::string && dice_.percent(30);
        shape.swaps_bytes = shape.is_telling() && dice_.percent(15);
        shape.decimals = shape.is_number() && !shape.is_float() && shape.words() < 3 && type != Type::bits
                             ? dice_.pick({0, 0, 1, 2})
                             : 0;
        return shape;
    }

    /// Points follow each other in each table of a device, from address 0, so that devices' addresses coincide.
    std::size_t add_point(Point point) {
        point.device = site_.devices.size() - 1;
        for (const Point& other : site_.points)
            if (other.device == point.device && other.area == point.area && other.address < far_address)
                point.address = std::max(point.address, other.end());
        site_.points.push_back(point);
        return site_.points.size() - 1;
    }

    std::size_t add_factor(Point::Kind kind, Area area) {
        const bool is_served = site_.devices.back().serves_template;
        const bool is_far = !is_served && dice_.percent(50);
        const std::size_t point = add_point({.kind = kind,
                                             .area = area,
                                             .address = is_far ? far_address + static_cast<int>(kind) : 0,
                                             .shape = {Type::i16}});
        if (is_served)
            site_.tags.push_back({.point = point, .interval = interval()});
        return point;
    }

    void add_sensors() {
        const Area area = dice_.pick({Area::holding, Area::input});
        const std::optional<std::size_t> factor = has_.scale_factors && dice_.percent(60)
                                                      ? std::optional(add_factor(Point::Kind::moving_factor, area))
                                                      : std::nullopt;
        ListedCommand command{.interval = std::min<Duration>(interval(), 1200ms)};
        for (int count = dice_.between(1, 4); count > 0; --count) {
            const auto any_type = static_cast<Type>(dice_.between(0, static_cast<int>(Type::boolean)));
            Point point{.area = area,
                        .shape = shape_of(
                            has_.all_types ? any_type : dice_.pick({Type::u16, Type::i16, Type::u32, Type::f32}))};
            if (factor && dice_.percent(70))
                point = {.area = area, .shape = {dice_.pick({Type::u16, Type::i16, Type::u32})}, .factor = factor};
            if (point.shape.type == Type::boolean)
                point.area = dice_.pick({Area::coil, Area::discrete});
            PolledTag& tag = site_.tags.emplace_back(PolledTag{.point = add_point(point), .interval = interval()});
            tag.has_signal =
                has_.signals && site_.devices.back().has_template && point.shape == Shape() && !point.factor;
            if (point.area == area)
                command.points.push_back(tag.point);
        }
        if (command.points.empty() || !(is_adapter() || (has_.commands && dice_.percent(70))))
            return;
        if (is_adapter() || dice_.percent(60))
            command.db = std::exchange(next_db_, next_db_ + site_.points[command.points.back()].end() -
                                                     site_.points[command.points.front()].address);
        site_.commands.push_back(command);
    }

    void add_setpoint(std::optional<std::size_t> factor) {
        using enum Type;
        Point point{.kind = Point::Kind::setpoint,
                    .shape = shape_of(has_.all_types
                                          ? dice_.pick({u16, i16, u32, i32, u64, f32, f64, bcd16, bits, string})
                                          : u16)};
        if (factor)
            point = {.kind = Point::Kind::setpoint, .factor = factor};
        PolledTag tag{.point = add_point(point), .interval = interval()};
        tag.has_max = has_.limits && point.shape.is_number() && !is_adapter() && dice_.percent(60);
        tag.is_read_only = has_.limits && !is_adapter() && dice_.percent(15);
        tag.is_writable = !tag.is_read_only && !is_adapter() &&
                          (site_.has_mqtt || site_.devices.back().serves_template) && dice_.percent(70);
        if (!site_.devices.back().has_template && !is_adapter() && site_.topology != Topology::pipe &&
            site_.printing != Printing::wide)
            tag.spare = add_point(point);
        site_.tags.push_back(tag);
        if (is_adapter() && next_output_ + point.shape.words() <= write_area_start + write_area_words)
            site_.commands.push_back({.points = {tag.point},
                                      .db = std::exchange(next_output_, next_output_ + point.shape.words()),
                                      .writes = true});
    }

    void add_device(std::size_t bus) {
        Device device{bus, static_cast<int>(site_.devices.size()) + 1, dice_.pick<Duration>({1ms, 3ms, 8ms}),
                      dice_.pick<Duration>({330ms, 970ms})};
        device.has_template = has_.templates && dice_.percent(70);
        device.serves_template = device.has_template &&
                                 (site_.topology == Topology::gateway || site_.topology == Topology::pipe) &&
                                 dice_.percent(60);
        site_.devices.push_back(device);
        add_sensors();
        const auto factor = has_.scale_factors && dice_.percent(50)
                                ? std::optional(add_factor(Point::Kind::fixed_factor, Area::holding))
                                : std::nullopt;
        for (int count = dice_.between(0, 2); count > 0; --count)
            add_setpoint(factor);
    }

    void add_slave_port() {
        const std::size_t index = site_.ports.size();
        SlavePort port{.is_serial = has_.serial && dice_.percent(30), .refuses_all_stale = dice_.percent(50)};
        port.has_stale_after =
            !has_.mixed_intervals && (port.refuses_all_stale || has_.linked_tags) && dice_.percent(30);
        port.response_delay = dice_.percent(port.is_serial ? 50 : 5) ? 50ms : 0ms;
        for (std::size_t device = 0; device < site_.devices.size() && !is_adapter(); ++device) {
            const bool by_template = index == 0 && site_.devices[device].serves_template;
            if (!by_template && has_.forwarding && site_.topology == Topology::gateway && dice_.percent(70))
                port.forwarded.push_back(device);
            else if (by_template || (has_.copies && dice_.percent(80)))
                port.units.push_back(site_.devices[device].unit);
        }
        if (port.units.empty() || dice_.percent(30))
            port.units.push_back(100 + static_cast<int>(index));
        site_.ports.push_back(port);
        add_places(index);
    }

    Shape served_shape(const Point& point, bool is_writable) {
        if (!point.shape.is_number() || (!has_.conversions && !point.factor))
            return point.shape;
        if (is_writable || !has_.conversions)
            return shape_of(point.shape.words() == 1 && dice_.percent(50) ? Type::f32 : Type::f64);
        return shape_of(dice_.pick({Type::f32, Type::f32, Type::f64, Type::i64, Type::i32, Type::i16}));
    }

    void add_places(std::size_t port) {
        const std::vector<int>& units = site_.ports[port].units;
        int address = port == 0 ? read_area_start : 500;
        for (std::size_t index = 0; has_.linked_tags && index < site_.tags.size() && address % 500 < first_db - 4;
             ++index) {
            const PolledTag& tag = site_.tags[index];
            const Point& point = site_.points[tag.point];
            if ((port == 0 && site_.devices[point.device].serves_template) || dice_.percent(25))
                continue;
            const bool is_writable = point.kind == Point::Kind::setpoint && !tag.is_read_only &&
                                     site_.topology == Topology::gateway && dice_.percent(80);
            const Shape shape = served_shape(point, is_writable);
            const Area area = is_bits(point.area)                                ? point.area
                              : is_writable || is_adapter() || dice_.percent(70) ? Area::holding
                                                                                 : Area::input;
            site_.places.push_back({.port = port,
                                    .unit = dice_.pick(units),
                                    .area = area,
                                    .address = std::exchange(address, address + shape.words()),
                                    .shape = shape,
                                    .tag = index,
                                    .is_writable = is_writable,
                                    .has_max = is_writable && has_.limits && shape.is_number()});
        }
        using enum ServedPlace::Kind;
        if (has_.constants || !site_.ports[port].forwarded.empty())
            site_.places.push_back(
                {.kind = constant, .port = port, .unit = dice_.pick(units), .address = 300 + dice_.between(0, 1)});
        if (has_.signals)
            site_.places.push_back(
                {.kind = signal, .port = port, .unit = dice_.pick(units), .address = 310 + static_cast<int>(port)});
        site_.places.push_back({.kind = scratch,
                                .port = port,
                                .unit = dice_.pick(units),
                                .address = 320 + static_cast<int>(port),
                                .is_writable = true});
    }

    bool can_happen(Event::Kind kind) const {
        using enum Event::Kind;
        switch (kind) {
        case client_write:
        case client_pipelines:
        case client_half_closes:
        case client_vanishes: return !site_.ports.empty();
        case master_moves_on: return std::ranges::any_of(site_.ports, &SlavePort::is_serial);
        case fed_tags:
        case fed_events: return !is_adapter();
        case mqtt_order:
        case broker_away: return site_.has_mqtt;
        case processor_output: return is_adapter();
        case full_disk: return site_.has_output_file || site_.has_state;
        default: return true;
        }
    }

    /// Events have times of their own, so that which came first is never in doubt. Half of them follow another
    /// closely, since races lie there.
    Time free_time() {
        constexpr Duration step = 7ms;
        Time at = step * dice_.between(1, static_cast<int>(last_event_time / step));
        if (!site_.events.empty() && dice_.percent(50))
            at = dice_.pick(site_.events).at + step * dice_.between(1, dice_.pick({3, 30, 200}));
        while (!times_.insert(at).second)
            at += step;
        return at;
    }

    void add_events() {
        using enum Event::Kind;
        const std::size_t favourite = dice_.below(1000);
        for (int number = 0; number <= static_cast<int>(kill); ++number) {
            const auto kind = static_cast<Event::Kind>(number);
            const bool is_order =
                kind == client_write || kind == fed_tags || kind == mqtt_order || kind == processor_output;
            if (!can_happen(kind) || !dice_.percent(is_order ? 65 : kind >= restart ? 12 : 22))
                continue;
            for (int count = dice_.between(1, is_order ? 8 : 2); count > 0; --count) {
                Event event{.kind = kind, .at = kind <= link_down && dice_.percent(15) ? Time() : free_time()};
                event.lasts = dice_.pick<Duration>({300ms, 1500ms, 4s, 11s});
                event.target = dice_.percent(40) ? favourite : dice_.below(1000);
                event.amount = dice_.below(1000);
                site_.events.push_back(event);
            }
        }
        std::ranges::stable_sort(site_.events, {}, &Event::at);
    }

    static constexpr int far_address = 1000;
    static constexpr int first_db = 140;

    Dice& dice_;
    Features has_;
    Site site_;
    int next_db_ = first_db;
    int next_output_ = write_area_start;
    std::set<Time> times_;
};

} // namespace

std::string first_finding(const Site& site) {
    const auto files = files_of(site);
    const Document document = load_document(files.at("site.toml"), nullptr, [&files](const std::string& name) {
        return files.contains(name) ? std::optional(SourceFile{name, files.at(name)}) : std::nullopt;
    });
    for (const Finding& finding : document.findings.list())
        if (finding.rule->severity != Severity::note)
            return fmt::format("{} [{}]", finding.message, finding.rule->name);
    return {};
}

Site generate(std::uint64_t seed) {
    Dice dice(Dice(seed).next());
    Site site = Generator(dice).draw();
    while (!first_finding(site).empty())
        site = Generator(dice).draw();
    site.seed = seed;
    return site;
}

} // namespace mcm::sim
