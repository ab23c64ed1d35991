#pragma once

#include "network.hpp"
#include "write_judge.hpp"

namespace mcm::sim {

/// The devices, and the lines and servers that they are behind. No two values that they hold are alike, so each
/// tells where and when it came from.
class Plant {
public:
    Plant(World& world, const Site& site, Network& network, Truth& truth, WriteJudge& writes);

    /// Starts a fault of a device or its link, and ends it in its time.
    void disturb(const Event& fault);

private:
    struct DeviceState {
        std::map<std::pair<Area, int>, std::uint16_t> memory;
        /// How many faults of each kind are on.
        std::map<Event::Kind, int> faults;
        /// A device on a bus hears nothing while it works on a reply.
        Time busy_until{};
        int requests = 0;

        bool has(Event::Kind fault) const { return faults.contains(fault) && faults.at(fault) > 0; }
    };

    struct BusState {
        std::vector<std::weak_ptr<Wire>> wires;
        int outages = 0;
    };

    bool accept(std::size_t bus, const std::shared_ptr<Wire>& wire);
    void hear(std::size_t bus, const std::shared_ptr<Wire>& wire, const Octets& bytes);
    void serve(std::size_t device, const std::shared_ptr<Wire>& wire, const Packet& request);
    Duration latency_of(std::size_t device);
    Octets read(std::size_t device, const Packet& request);
    Octets write(std::size_t device, const Packet& request, bool is_taken);

    void renew(std::size_t point);
    void tick(std::size_t device);
    void note_held(std::size_t point);
    Reading value_in(const std::map<std::pair<Area, int>, std::uint16_t>& memory, std::size_t point,
                     Registers& words) const;
    void cut(std::size_t bus);
    void set_fault(const Event& fault, std::size_t device, bool is_on);

    World& world_;
    const Site& site_;
    Truth& truth_;
    WriteJudge& writes_;
    std::vector<DeviceState> devices_;
    std::vector<BusState> buses_;
    int stamps_ = 0;
};

} // namespace mcm::sim
