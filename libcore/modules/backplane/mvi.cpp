#include "modules/backplane/mvi.hpp"

namespace mcm::bp {

std::uint16_t disabled_commands(const Port& port) {
    unsigned bits = 0;
    for (std::size_t index = 0; index < std::min<std::size_t>(port.commands.size(), 16); ++index)
        if (port.commands[index].enable == Enable::off && port.commands[index].fault == Status::ok)
            bits |= 1U << index;
    return static_cast<std::uint16_t>(bits);
}

void Mvi::boot(Boot kind) {
    rack_.shut_down(kind);
    rack_.join(nullptr);
    if (stored_ && stored_->second != rack_.file())
        stored_.reset();
    ++boots_;
    inactive_.reset();
    failures_ = 0;
    has_exchanged_ = false;
    frames_seen_ = {};

    Config bare{.module = {.name = rack_.file().module.name, .profile = rack_.file().module.profile}};
    bare.backplane.block_size = rack_.file().backplane.block_size;
    configure(std::move(bare));
    station().reset_counters();
    configured_ = false;
    restart(kind);
    if (!asks_)
        start_with(stored_ ? stored_->first : rack_.file());
}

std::string Mvi::warm_boot() {
    boot(Boot::warm);
    rack_.call_back(rack_.now());
    return "restarted\n";
}

std::vector<ExtraKey> Mvi::extra_keys() {
    std::vector<ExtraKey> keys = own_keys();
    keys.push_back({'Z', "LEDs", [this] { return leds_screen(leds()); }});
    return keys;
}

Leds Mvi::leds() {
    Health health{.is_up = up_, .is_stopped = up_ && !running_};
    if (!run_mode_ || failures_ > 0)
        health.processor = Health::Processor::failed;
    else if (has_exchanged_)
        health.processor = Health::Processor::exchanging;
    const auto is_error = [](Status status) { return status != Status::ok; };
    for (std::size_t port = 0; port < slots_.size(); ++port) {
        const Station::Engines& engines = station().ports()[port];
        const PortCounters* counters = engines.counters();
        if (counters == nullptr)
            continue;
        health.has_port_error |= is_error(counters->current_error) ||
                                 (engines.poller && std::ranges::any_of(engines.poller->errors(), is_error));
        const std::uint64_t frames = counters->requests + counters->responses;
        if (const std::size_t slot = slots_[port]; slot < frames_seen_.size())
            health.traffic[slot] = std::exchange(frames_seen_[slot], frames) != frames;
    }
    return leds_for(health);
}

void Mvi::configure(Config config) {
    for (Port& port : config.ports) {
        if (port.master.timeout != Duration::zero() || !port.is_master() || !port.enabled)
            continue;
        rack_.notify(fmt::format("port {}: no reply can come within a timeout of 0, so it waits 1s", port.name));
        port.master.timeout = 1s;
    }
    up_ = false;
    rack_.configure(std::move(config), recorder(),
                    [this](std::size_t port, const Write& write) { return admit(port, write); });
    slots_ = station().config().slots();
    configured_ = true;
}

void Mvi::open_ports() {
    up_ = true;
    running_since_ = rack_.now();
    rack_.open_ports();
    update_ports();
}

void Mvi::update_ports() {
    if (!up_)
        return;
    const int limit = config().backplane.fail_count;
    const bool running = (run_mode_ || !needs_processor()) && (limit == 0 || failures_ < limit);
    for (std::size_t port = 0; port < slots_.size(); ++port) {
        const bool active = running && is_port_active(slots_[port]);
        if (Poller* poller = station().ports()[port].poller.get())
            poller->pause(!active, rack_.now());
        rack_.set_deaf(port, !active);
    }
    if (running && !running_)
        running_since_ = rack_.now();
    // What the processor gave before a stop is not sent after it.
    if (!running && running_ && rack_.waits_for_values())
        station().database().withdraw(config().backplane.write_area());
    running_ = running;
    set_running(running);
}

void Mvi::set_run_mode(bool run) {
    run_mode_ = run;
    failures_ = 0;
    update_ports();
}

void Mvi::note_failure() {
    ++station().blocks().errors;
    failures_ = std::min(failures_ + 1, 65536);
    update_ports();
}

void Mvi::count_block(bool good) {
    has_exchanged_ = true;
    ++station().blocks().written;
    ++(good ? station().blocks().parsed : station().blocks().errors);
    if (std::exchange(failures_, 0) != 0)
        update_ports();
}

const Port* Mvi::settings_in(std::size_t slot) {
    const auto port = static_cast<std::size_t>(std::ranges::find(slots_, slot) - slots_.begin());
    return port < slots_.size() ? &config().ports[port] : nullptr;
}

const Station::Engines* Mvi::port_in(std::size_t slot) {
    const auto port = static_cast<std::size_t>(std::ranges::find(slots_, slot) - slots_.begin());
    return port < slots_.size() && config().ports[port].enabled ? &station().ports()[port] : nullptr;
}

Poller* Mvi::poller_in(std::size_t slot) {
    const Station::Engines* engines = port_in(slot);
    return engines != nullptr ? engines->poller.get() : nullptr;
}

void Mvi::set_port_active(std::size_t slot, bool active) {
    inactive_[slot] = !active;
    update_ports();
}

void Mvi::gate_commands(std::size_t slot, Words bits) {
    Poller* poller = poller_in(slot);
    for (std::size_t index = 0; poller != nullptr && index < std::min(poller->errors().size(), bits.size() * 16);
         ++index)
        poller->set_active(index, bit_in(bits, index), rack_.now());
}

bool Mvi::queue_event(std::size_t slot, const Block& request, EventItem event, Block& reply,
                      std::function<void(Status)> on_done) {
    Poller* poller = poller_in(slot);
    if (poller == nullptr || request.at("swap") > static_cast<unsigned>(Swap::bytes) ||
        request.at("function") > 255)
        return false;
    event.operation.function = static_cast<Function>(request.at("function"));
    event.operation.address = request.at("address");
    event.operation.count = request.at("count");
    event.swap = static_cast<Swap>(request.at("swap"));
    const bool in_words = config().profile().word_aligned_bits && event.operation.on_bits();
    event.db = std::size_t{request.at("db")} * (in_words ? 16 : 1);

    // A full queue is no fault of the block's. Nor is an inactive port, where a write would wait for who knows
    // when, or a disabled unit, whose requests are dropped.
    const bool has_room =
        poller->has_room() && is_port_active(slot) && poller->state_of(event.operation.unit) != UnitState::disabled;
    if (has_room && !poller->queue_event(event, std::move(on_done)))
        return false;
    reply.set("result", has_room ? 1 : 0);
    if (reply.has("queued"))
        reply.set("queued", poller->queued());
    ++station().blocks().events;
    return true;
}

bool Mvi::queue_commands(std::size_t slot, const Block& request, Block& reply) {
    Poller* poller = poller_in(slot);
    if (poller == nullptr)
        return false;
    const auto queue = [&](std::uint16_t index) {
        const Port& port = poller->port();
        return is_port_active(slot) && index < port.commands.size() &&
               poller->state_of(operation_of(port.commands[index], port, config().profile()).unit) !=
                   UnitState::disabled &&
               poller->trigger(index);
    };
    const auto added = std::ranges::count_if(request.all("commands").first(request.number() + 1), queue);
    reply.set("added", added);
    if (reply.has("queued"))
        reply.set("queued", poller->queued());
    ++station().blocks().commands;
    return true;
}

bool Mvi::enable_units(const Block& request, bool enabled, Block& reply) {
    Poller* poller = poller_in(request.type().port);
    const std::size_t count = request.at("count");
    if (poller == nullptr || count == 0 || count > request.all("units").size())
        return false;
    const Words units = request.all("units").first(count);
    if (std::ranges::max(units) > 255)
        return false;
    for (const std::uint16_t unit : units)
        poller->enable_unit(static_cast<Unit>(unit), enabled, rack_.now());
    reply.set("count", count);
    return true;
}

} // namespace mcm::bp
