#pragma once

#include "engine/gateway/handover.hpp"
#include "protocol/modbus_plus/node.hpp"

namespace mcm::bp {

/// All that a module needs of the world. A module does no I/O of its own.
class Rack {
public:
    virtual ~Rack() = default;

    /// The user's file: the module's links, and the configuration of one that keeps its own.
    virtual const Config& file() const = 0;
    virtual Station& station() = 0;
    /// Whether a serial port takes its protocol, rate and format from a received configuration, and not the file.
    virtual bool applies_line_settings() const { return false; }
    /// Whether words that nobody has given a value are kept off the wire, though the module would send zeros.
    virtual bool waits_for_values() const { return false; }

    // The steps of a boot, in order.
    /// Closes the ports. The file may have changed afterwards.
    virtual void shut_down(Boot kind) = 0;
    /// Replaces the station, keeping its data. It may be called without shut_down, and closes the ports too.
    virtual void configure(Config config, Recorder& recorder, Station::Admit admit) = 0;
    virtual void open_ports() = 0;

    virtual void set_deaf(std::size_t port, bool deaf) = 0;
    /// Sends the reply that a slave port holds.
    virtual void release(std::size_t port) = 0;
    /// Puts the module on the port's Modbus Plus segment, and off any other. Null for null, or if it fails.
    virtual plus::Node* join(const Port* port) = 0;

    /// Has the module's `attend` called then, and never from within this.
    virtual void call_back(Instant when) = 0;
    virtual Instant now() const = 0;
    virtual WallTime wall_time() const = 0;

    /// Takes the ports' transactions and tags.
    virtual Recorder& recorder() = 0;
    virtual void notify(const std::string& message) = 0;
    /// For the debug menu's analyzer. `text` is called only if somebody is looking.
    virtual void show(plus::Activity level, const std::function<std::string()>& text) = 0;
};

} // namespace mcm::bp
