#pragma once

#include "mbplus/node.hpp"
#include "station/station.hpp"

namespace mcm::bp {

/// All that a module needs of the world. A module does no I/O of its own.
class Rack {
public:
    virtual ~Rack() = default;

    /// The user's file: the module's links, and the configuration of one that keeps its own.
    virtual const Config& file() const = 0;
    /// Reads the file again, and says whether it has changed. One that is no longer valid is passed over.
    virtual bool reread_file() = 0;

    /// Gives a station's ports their links, or with null takes the links away.
    virtual void connect(Station* station) = 0;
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
