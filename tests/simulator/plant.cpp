#include "plant.hpp"

#include <algorithm>

namespace mcm::sim {

Plant::Plant(World& world, const Site& site, Network& network, Truth& truth, WriteJudge& writes)
    : world_(world), site_(site), truth_(truth), writes_(writes), devices_(site.devices.size()),
      buses_(site.buses.size()) {
    // A scale factor comes before the points that have it.
    for (std::size_t point = 0; point < site.points.size(); ++point)
        renew(point);
    for (std::size_t bus = 0; bus < site.buses.size(); ++bus)
        network.offer(site.buses[bus].is_serial ? fmt::format("bus{}", bus)
                                                : std::to_string(first_device_port + static_cast<int>(bus)),
                      std::bind_front(&Plant::accept, this, bus));
    for (std::size_t device = 0; device < site.devices.size(); ++device)
        world.repeat(site.devices[device].tick, [this, device] {
            tick(device);
            return site_.devices[device].tick;
        });
}

Reading Plant::value_in(const std::map<std::pair<Area, int>, std::uint16_t>& memory, std::size_t point,
                        Registers& words) const {
    const Point& place = site_.points[point];
    for (int address = place.address; address < place.end(); ++address)
        words.push_back(memory.at({place.area, address}));
    const int exponent = place.factor ? static_cast<int>(truth_.history[*place.factor].back().value.number) : 0;
    return decode(place.shape, words, exponent).value_or(Reading{.text = "no value"});
}

void Plant::note_held(std::size_t point) {
    Held held{world_.now()};
    held.value = value_in(devices_[site_.points[point].device].memory, point, held.words);
    truth_.history[point].push_back(std::move(held));
}

void Plant::renew(std::size_t point) {
    const Point& place = site_.points[point];
    // Settings have the serial numbers below these.
    Registers words =
        stamp(place.shape, 1000 + stamps_++ % 9000, place.kind == Point::Kind::sensor, site_.has_accents);
    if (place.kind == Point::Kind::fixed_factor)
        words = {static_cast<std::uint16_t>(fixed_exponent)};
    // It only ever rises, since no master could see one that changes and changes back between two reads.
    if (place.kind == Point::Kind::moving_factor)
        words = {static_cast<std::uint16_t>(std::ssize(truth_.history[point]) - 2)};
    for (int index = 0; index < place.shape.words(); ++index)
        devices_[place.device].memory[{place.area, place.address + index}] = words[static_cast<std::size_t>(index)];
    note_held(point);
}

void Plant::tick(std::size_t device) {
    for (std::size_t point = 0; point < site_.points.size(); ++point) {
        const Point& place = site_.points[point];
        const std::vector<Held>& history = truth_.history[point];
        const bool factor_moves = place.kind == Point::Kind::moving_factor && history.size() < 4 &&
                                  world_.now() > history.back().from + 4s;
        if (place.device == device && (place.kind == Point::Kind::sensor || factor_moves))
            renew(point);
    }
}

bool Plant::accept(std::size_t bus, const std::shared_ptr<Wire>& wire) {
    if (buses_[bus].outages > 0) {
        world_.reach("a link could not be opened");
        return false;
    }
    std::erase_if(buses_[bus].wires, [](const std::weak_ptr<Wire>& each) { return each.expired(); });
    buses_[bus].wires.push_back(wire);
    wire->on_bytes = [this, bus, weak = std::weak_ptr(wire)](const Octets& bytes) {
        hear(bus, weak.lock(), bytes);
    };
    return true;
}

void Plant::hear(std::size_t bus, const std::shared_ptr<Wire>& wire, const Octets& bytes) {
    if (buses_[bus].outages > 0)
        return;
    if (site_.buses[bus].echoes) {
        world_.reach(site_.buses[bus].has_echo_key ? "a line echoed"
                                                   : "a line echoed, and the file did not say so");
        wire->send(bytes);
    }
    const std::vector<Packet> requests = unwrap(site_.buses[bus].wrapping, bytes);
    if (requests.empty())
        world_.fail("bad frame: request", fmt::format("bus{} got {} bytes that are no request", bus, bytes.size()));
    for (const Packet& request : requests) {
        const auto device = std::ranges::find(site_.devices, request.unit, &Device::unit);
        if (device == site_.devices.end() || device->bus != bus)
            world_.fail("misrouted request", fmt::format("bus{} was asked for {}", bus, request.text()));
        else
            serve(static_cast<std::size_t>(device - site_.devices.begin()), wire, request);
    }
}

Duration Plant::latency_of(std::size_t device) {
    DeviceState& state = devices_[device];
    // docs/late-replies.md says what RTU cannot tell apart. One reply in five, less than two timeouts late, it can.
    if (state.has(Event::Kind::late_device) && ++state.requests % 5 == 1) {
        world_.reach("a reply came after its timeout");
        return site_.timeout * 14 / 10;
    }
    if (state.has(Event::Kind::slow_device)) {
        world_.reach("a reply was slow");
        return site_.timeout * 6 / 10;
    }
    return site_.devices[device].latency;
}

void Plant::serve(std::size_t device, const std::shared_ptr<Wire>& wire, const Packet& request) {
    DeviceState& state = devices_[device];
    const std::size_t bus = site_.devices[device].bus;
    const Bus& line = site_.buses[bus];
    const bool is_deaf =
        truth_.devices[device].dead_since || (line.wrapping != Wrapping::mbap && world_.now() < state.busy_until);
    const bool refuses = state.has(Event::Kind::refusing_device);
    if (world_.traces())
        world_.trace("device {} {}", request.text(),
                     is_deaf   ? "(not answered)"
                     : refuses ? "(refused as busy)"
                               : "");
    if ((request.function() > 4 || request.word(1) == unused_address) && !line.is_misconfigured())
        truth_.last_order = world_.now();
    Packet reply = request;
    reply.pdu = request.function() <= 4 ? read(device, request) : write(device, request, !is_deaf && !refuses);
    if (is_deaf)
        return world_.reach("a request got no reply");
    if (refuses) {
        world_.reach("a device refused a request");
        reply.pdu = {static_cast<std::uint8_t>(request.function() | 0x80), 6};
    }
    const Octets bytes = wrap(line.wrapping, reply);
    state.busy_until =
        world_.now() + latency_of(device) + (line.is_serial ? character_time * std::ssize(bytes) : Duration());
    world_.at(state.busy_until, [this, bus, wire, bytes] {
        // A line is the same line after it has been opened again.
        const auto latest = buses_[bus].wires.back().lock();
        if (const auto target = site_.buses[bus].is_serial ? latest : wire; target && buses_[bus].outages == 0)
            target->send(bytes);
    });
}

Octets Plant::read(std::size_t device, const Packet& request) {
    const auto area = static_cast<Area>(request.function());
    const int first = request.word(1);
    const int count = request.word(3);
    // The cells of a wide row must tell which scan read them.
    for (std::size_t point = 0; site_.printing == Printing::wide && point < site_.points.size(); ++point)
        if (const Point& place = site_.points[point]; place.device == device && place.kind == Point::Kind::sensor &&
                                                      place.area == area && place.address >= first &&
                                                      place.address < first + count)
            renew(point);
    Octets pdu{request.pdu.front(), static_cast<std::uint8_t>(is_bits(area) ? (count + 7) / 8 : 2 * count)};
    for (int index = 0; index < count; ++index) {
        const auto held = devices_[device].memory.find({area, first + index});
        const int word = held == devices_[device].memory.end() ? 0 : held->second;
        if (!is_bits(area))
            add_words(pdu, {word});
        else if (index % 8 == 0)
            pdu.push_back(static_cast<std::uint8_t>(word));
        else
            pdu.back() |= static_cast<std::uint8_t>(word << index % 8);
    }
    return pdu;
}

Octets Plant::write(std::size_t device, const Packet& request, bool is_taken) {
    auto memory = devices_[device].memory;
    const int first = request.word(1);
    Registers words = request.words(request.function() == 16 ? 6 : 3);
    if (request.function() == 22)
        words = {static_cast<std::uint16_t>((memory[{Area::holding, first}] & words[0]) | (words[1] & ~words[0]))};
    const auto point = std::ranges::find_if(site_.points, [&](const Point& each) {
        return each.device == device && each.kind == Point::Kind::setpoint && each.address == first &&
               each.shape.words() == std::ssize(words);
    });
    if (point == site_.points.end() ||
        (request.function() != 6 && request.function() != 16 && request.function() != 22)) {
        world_.fail("unasked write: no setpoint", request.text());
        return {static_cast<std::uint8_t>(request.function() | 0x80), 2};
    }
    const auto index = static_cast<std::size_t>(point - site_.points.begin());
    for (int offset = 0; offset < std::ssize(words); ++offset)
        memory[{Area::holding, first + offset}] = words[static_cast<std::size_t>(offset)];
    Registers ignored;
    const Reading value = value_in(memory, index, ignored);
    if (is_taken) {
        devices_[device].memory = std::move(memory);
        note_held(index);
    }
    writes_.arrived(index, value, is_taken);
    return request.function() == 16 ? Octets(request.pdu.begin(), request.pdu.begin() + 5) : request.pdu;
}

void Plant::cut(std::size_t bus) {
    for (const std::weak_ptr<Wire>& each : buses_[bus].wires)
        if (const auto wire = each.lock())
            wire->reset();
}

void Plant::set_fault(const Event& fault, std::size_t device, bool is_on) {
    using enum Event::Kind;
    DeviceState& state = devices_[device];
    Truth::DeviceFacts& facts = truth_.devices[device];
    state.faults[fault.kind] += is_on ? 1 : -1;
    const auto since = [this](bool holds, std::optional<Time> before) {
        return holds ? before.value_or(world_.now()) : std::optional<Time>();
    };
    facts.dead_since = since(state.has(dead_device) || state.has(restarting_device), facts.dead_since);
    facts.cut_off_since = since(state.has(link_down), facts.cut_off_since);
    const bool is_outage = fault.kind == dead_device || fault.kind == restarting_device || fault.kind == link_down;
    facts.had_subtle_fault =
        !is_outage || fault.lasts < 4s || !has_frequent_read(site_, device, fault.kind == link_down);
}

void Plant::disturb(const Event& fault) {
    const std::size_t device = fault.target % site_.devices.size();
    const std::size_t bus = site_.devices[device].bus;
    const bool is_link = fault.kind == Event::Kind::link_down;
    const bool cuts = is_link || (fault.kind == Event::Kind::restarting_device && !site_.buses[bus].is_serial);
    const auto set = [this, fault, device, bus, is_link](bool is_on) {
        world_.trace("{} {}: {}", name_of(fault.kind), is_on ? "begins" : "ends",
                     is_link ? fmt::format("bus{}", bus) : fmt::format("unit {}", site_.devices[device].unit));
        buses_[bus].outages += is_link ? is_on ? 1 : -1 : 0;
        for (std::size_t each = 0; each < site_.devices.size(); ++each)
            if (each == device || (is_link && site_.devices[each].bus == bus))
                set_fault(fault, each, is_on);
    };
    // A reset costs the other units on that connection a request, and on a bus a late reply can.
    for (std::size_t each = 0; each < site_.devices.size(); ++each) {
        if (site_.devices[each].bus != bus)
            continue;
        Truth::DeviceFacts& facts = truth_.devices[each];
        facts.had_subtle_fault = true;
        facts.troubled_until = std::max(facts.troubled_until.value_or(Time()), world_.now() + fault.lasts);
    }
    set(true);
    if (cuts)
        cut(bus);
    world_.after(fault.lasts, [set] { set(false); });
}

} // namespace mcm::sim
