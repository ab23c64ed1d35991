#pragma once

#include "engine/gateway/gateway.hpp"

namespace mcm {

/// What becomes of a client's write to linked tags. Those that are writable go to their devices, one after another,
/// and the client is answered when the last has been acknowledged.
class LinkedWrites {
public:
    /// With `strict`, a write to a linked tag that is not writable is refused. Otherwise it is stored, with a
    /// warning.
    LinkedWrites(const Gateway& gateway, ServedValues& served, const ServedTags& tags, bool strict)
        : gateway_(gateway), served_(served), tags_(tags), strict_(strict) {}

    /// Empty if the write is no concern of this class.
    std::optional<Admission> admit(const Port& port, Server& server, const Write& write);
    /// Such a write is about to be stored here.
    void note_stored(const Port& port, const Write& write);

private:
    using Linked = ServedTags::Entry;

    /// One tag's value on its way to its device, by the index of its master port.
    struct Step {
        std::size_t port = 0;
        TagWrite write;
    };

    /// A client's write, as the values that it is made of.
    struct Passing {
        Server& server;
        std::shared_ptr<Deferred> deferred;
        std::vector<Step> steps;
        std::size_t done = 0;
    };

    std::vector<const Linked*> touched_by(const Port& port, const Write& write) const;
    void warn(const Linked& linked, std::string_view what);
    Admission add_step(const Linked& linked, const Port& port, const Write& write, std::vector<Step>& steps);
    Admission refuse(const Port& port, const Tag& tag, const Error& why) const;
    Status send_next(const std::shared_ptr<Passing>& passing, Patience patience);
    void finish_step(const std::shared_ptr<Passing>& passing, const Outcome& outcome, const Completion* sent);

    const Gateway& gateway_;
    ServedValues& served_;
    const ServedTags& tags_;
    bool strict_;
    std::set<const Tag*> warned_;
};

} // namespace mcm
