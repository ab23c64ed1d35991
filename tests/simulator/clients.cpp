#include "clients.hpp"

#include <algorithm>

namespace mcm::sim {
namespace {

Window pick_window(const std::vector<Window>& windows, std::size_t choice) {
    return stable_pick(windows, choice, [](const Window& window) {
        return window.source * 8 + static_cast<std::size_t>(window.kind);
    });
}

} // namespace

Clients::Clients(Stage& stage) : stage_(stage) {
    look_again();
    for (std::size_t port = 0; port < stage.site.ports.size(); ++port) {
        residents_.emplace_back(stage, port, channels_++);
        if (!windows_[port].empty())
            watch(port);
        stage.network.offer(fmt::format("scada{}", port), [this, port](const std::shared_ptr<Wire>& wire) {
            residents_[port].attach(wire);
            return true;
        });
    }
}

void Clients::look_again() {
    windows_.assign(stage_.site.ports.size(), {});
    for (const Window& window : windows_of(stage_.site))
        windows_[window.port].push_back(window);
}

void Clients::watch(std::size_t port) {
    stage_.world.repeat(1ms, [this, port, turn = std::size_t{0}]() mutable -> Duration {
        Client& client = residents_[port];
        if (!client.is_connected() && !stage_.site.ports[port].is_serial)
            if (auto wire = stage_.network.connect(first_slave_port + static_cast<int>(port)))
                client.attach(std::move(wire));
        if (client.is_connected() && client.is_idle() && !windows_[port].empty())
            client.read(windows_[port][turn++ % windows_[port].size()]);
        return 31ms;
    });
}

Client* Clients::visit(std::size_t port) {
    auto wire = stage_.network.connect(first_slave_port + static_cast<int>(port));
    if (!wire)
        return nullptr;
    visitors_.emplace_back(stage_, port, channels_++).attach(std::move(wire));
    return &visitors_.back();
}

/// Writes something that takes writes, or that must refuse them, and reads it back.
void Clients::write(Client& client, std::size_t port, std::size_t choice) {
    const Site& site = stage_.site;
    std::vector<Window> targets;
    // Only the gateway stands between a client and a device. Elsewhere a script is meant to pass writes on.
    std::ranges::copy_if(windows_[port], std::back_inserter(targets), [&site](const Window& window) {
        if (!window.shows_device())
            return window.is_writable;
        return site.topology == Topology::gateway && site.points[window.source].kind == Point::Kind::setpoint &&
               window.area == Area::holding;
    });
    if (targets.empty())
        return;
    const Window window = pick_window(targets, choice);
    client.write(window, choice / 2);
    stage_.world.after(Dice(choice).pick<Duration>({20ms, 150ms, 400ms}), [&client, window,
                                                                           changes = stage_.changes.size(), this] {
        if (client.is_connected() && client.is_idle() && changes == stage_.changes.size() && !client.has_left())
            client.read(window);
    });
}

void Clients::pipeline(const Event& event, std::size_t port) {
    const Window window = pick_window(windows_[port], event.amount);
    for (std::size_t count = event.amount % 3 == 0 ? 10 : 1; count > 0; --count) {
        Client* client = visit(port);
        if (client == nullptr)
            return;
        stage_.world.reach("a client pipelined requests");
        for (std::size_t reads = event.amount % 2 == 0 ? 55 : 3; reads > 0; --reads)
            client->read(window);
        write(*client, port, event.target);
        write(*client, port, event.amount);
    }
}

void Clients::act(const Event& event) {
    using enum Event::Kind;
    const std::size_t port = event.target % windows_.size();
    if (windows_[port].empty())
        return;
    if (stage_.site.ports[port].is_serial) {
        if (event.kind == master_moves_on)
            residents_[port].move_on();
        else if (residents_[port].is_connected())
            write(residents_[port], port, event.target);
        return;
    }
    if (event.kind == client_pipelines)
        return pipeline(event, port);
    Client* client = visit(port);
    if (client == nullptr)
        return;
    write(*client, port, event.target + event.amount % 2);
    if (event.kind == client_half_closes || event.kind == client_vanishes) {
        client->read(pick_window(windows_[port], event.amount));
        write(*client, port, event.amount);
    }
    if (event.kind == client_half_closes)
        client->half_close();
    if (event.kind == client_vanishes)
        stage_.world.after(event.amount % 2 == 0 ? 0ms : 30ms, [client] { client->vanish(); });
}

bool Clients::are_done() const {
    return std::ranges::all_of(visitors_, &Client::is_idle);
}

void Clients::check_replies() {
    for (Client& client : residents_)
        client.check_replies(8s);
    for (Client& client : visitors_)
        client.check_replies({});
}

} // namespace mcm::sim
