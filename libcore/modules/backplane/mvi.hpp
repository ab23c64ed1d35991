#pragma once

#include "engine/console/station_subject.hpp"
#include "modules/backplane/layout.hpp"
#include "modules/backplane/leds.hpp"
#include "modules/backplane/rack.hpp"

#include <bitset>

namespace mcm::bp {

/// What every module has: a station that is made anew at each boot, ports that stop with the processor, and the
/// priority queues.
class Mvi : public StationSubject {
public:
    /// With `asks`, the configuration comes from the processor, and only the links from the rack's file.
    Mvi(Rack& rack, bool asks) : rack_(rack), asks_(asks) {}
    Mvi(const Mvi&) = delete;
    Mvi& operator=(const Mvi&) = delete;

    /// The first call powers the module up.
    void boot(Boot kind);
    /// Does what could not be done from within a request.
    virtual void attend() {}

    /// Out of run mode nothing crosses, and the ports stop if they need the processor.
    void set_run_mode(bool run);
    bool in_run_mode() const { return run_mode_; }
    /// Counts an exchange in which the processor was silent or sent no image. After `fail_count` of them in a row
    /// the ports stop, until the next image comes.
    void note_failure();
    /// Counts a block from the processor. One that is refused raises the error counter, but is no failed exchange.
    void count_block(bool good);

    bool is_up() const { return up_; }
    /// Since when the ports have run without a stop. Never, while they are stopped.
    Instant running_since() const { return up_ && running_ ? running_since_ : never; }
    std::size_t boots() const { return boots_; }
    Station& station() override { return rack_.station(); }
    std::string warm_boot() override;
    std::vector<ExtraKey> extra_keys() final;
    Leds leds();

protected:
    virtual Leds leds_for(const Health& health) = 0;
    /// The keys of the debug menu that this module alone has.
    virtual std::vector<ExtraKey> own_keys() { return {}; }
    /// Forgets all that a boot forgets. A reload keeps what the processor has switched.
    virtual void restart(Boot kind) = 0;
    /// Starts from a configuration that the processor is not asked for.
    virtual void start_with(Config config) = 0;
    virtual Admission admit(std::size_t port, const Write& write) = 0;
    virtual Recorder& recorder() { return rack_.recorder(); }
    /// Whether the ports stop as soon as the processor leaves run mode.
    virtual bool needs_processor() { return config().backplane.fail_count > 0; }
    virtual void set_running(bool /*running*/) {}

    Rack& rack() const { return rack_; }
    bool asks() const { return asks_; }
    bool is_configured() const { return configured_; }
    /// Replaces the station, keeping its data. Its ports stay closed until open_ports.
    void configure(Config config);
    void open_ports();
    /// Has later boots use this in place of the file, until the file changes.
    void store(Config config) { stored_ = {std::move(config), rack_.file()}; }

    /// Null if the slot has no such port.
    const Port* settings_in(std::size_t slot);
    /// Null for a disabled port too.
    const Station::Engines* port_in(std::size_t slot);
    Poller* poller_in(std::size_t slot);
    void set_port_active(std::size_t slot, bool active);
    bool is_port_active(std::size_t slot) const { return slot >= inactive_.size() || !inactive_[slot]; }
    /// Lets each command of the list run only while its bit is set.
    void gate_commands(std::size_t slot, Words bits);

    // The blocks that the modules share. Each fills in the reply, and is false for a block that is refused.

    /// The request gives db, count, swap, function and address.
    bool queue_event(std::size_t slot, const Block& request, EventItem event, Block& reply,
                     std::function<void(Status)> on_done = {});
    bool queue_commands(std::size_t slot, const Block& request, Block& reply);
    bool enable_units(const Block& request, bool enabled, Block& reply);

private:
    void update_ports();

    Rack& rack_;
    bool asks_;

    std::vector<std::size_t> slots_;
    /// With the file that it replaces.
    std::optional<std::pair<Config, Config>> stored_;
    std::bitset<2> inactive_;
    std::size_t boots_ = 0;
    int failures_ = 0;
    bool has_exchanged_ = false;
    bool running_ = true;
    Instant running_since_{};
    /// The first two ports' frames when the LEDs were last looked at.
    std::array<std::uint64_t, 2> frames_seen_{};
    bool configured_ = false;
    bool up_ = false;
    bool run_mode_ = true;
};

/// A bit for each of the port's first 16 commands that is off.
std::uint16_t disabled_commands(const Port& port);

/// An event for this unit, yet to be filled in.
inline EventItem event_for(std::size_t unit) {
    return {.operation = {static_cast<Unit>(unit)}, .has_count = true};
}

} // namespace mcm::bp
